//! The executable's heap, on huge pages where Linux grants them.
//!
//! A solve is short and touches its memory for the first time, so faults on small pages take about an
//! eighth of it. The libraries leave the heap to their host.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

const PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;
/// The heap grows by this much more than is asked for, so that whole huge pages fit.
const GROWTH: usize = 16 << 20;
/// From this size a block has a mapping of its own, which goes back to the system when it is freed.
const OWN_MAPPING: usize = 16 << 20;

/// Where the heap ended when it was last advised.
static ADVISED_END: AtomicUsize = AtomicUsize::new(0);

/// The system's allocator, with advice to use huge pages.
struct Heap;

#[global_allocator]
static HEAP: Heap = Heap;

/// To be called before any thread starts.
pub fn prepare() {
    // SAFETY: these only set glibc's parameters, and read where its heap ends.
    let end = unsafe {
        // A thread's own heap would grow a few pages at a time.
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_TOP_PAD, GROWTH as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * GROWTH as i32);
        libc::mallopt(libc::M_MMAP_THRESHOLD, OWN_MAPPING as i32);
        libc::sbrk(0).addr()
    };
    ADVISED_END.store(end, Ordering::Relaxed);
    // Skips to the first huge page. What is skipped is never touched, so it takes no memory.
    let mut skipped = Vec::<u8>::new();
    let _ =
        skipped.try_reserve_exact((end + 64 * PAGE).next_multiple_of(HUGE_PAGE) - end + 32 * PAGE);
    std::hint::black_box(skipped).leak();
}

fn advised(block: *mut u8, size: usize) -> *mut u8 {
    let advise = |begin: usize, end: usize| {
        let begin = begin - begin % PAGE;
        // SAFETY: the advice changes no byte, and where it is refused the pages stay small.
        unsafe { libc::madvise(block.with_addr(begin).cast(), end - begin, libc::MADV_HUGEPAGE) };
    };
    if block.is_null() {
        loqo::cli::note_refused_allocation();
    } else if size >= OWN_MAPPING {
        advise(block.addr(), block.addr() + size);
    }
    if size >= PAGE {
        // SAFETY: a change of zero only reads where the heap ends.
        let end = unsafe { libc::sbrk(0) }.addr();
        let before = ADVISED_END.swap(end, Ordering::Relaxed);
        if (1..end).contains(&before) {
            advise(before, end);
        }
    }
    block
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
