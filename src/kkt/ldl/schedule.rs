//! Runs the panels in order, or on several threads where that pays.
//!
//! Threads take whole panels and wait for each source as they need it. A panel's arithmetic is
//! the same whichever thread does it, so the factor does not depend on their number.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use pulp::{Arch, Simd, WithSimd};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cost::{OPERATION, SCATTER};
use super::graph::{Lists, NONE};
use super::panels::{Shared, Workspace};
use super::pivot::PivotPolicy;
use super::structure::{Panel, Structure};
use super::{FactorError, Stop};

/// The nanoseconds of work in a factorisation that make one more thread worth waking.
const WORK_PER_THREAD: f64 = 2e6;
/// Subtrees are handed out whole when each thread would get at least this many.
const SUBTREES_PER_THREAD: f64 = 32.0;
/// The address space that a thread reserves: its stack, its heap arena and its scratch space.
const BYTES_PER_THREAD: u64 = 160 << 20;

pub(super) struct Schedule {
    workspaces: Vec<Workspace>,
    team: Option<Team>,
}

struct Team {
    /// All threads but the caller's.
    pool: ThreadPool,
    /// Lists of panels. Each depends only on itself and earlier ones.
    tasks: Lists,
}

impl Schedule {
    pub fn new(
        structure: &Structure,
        nodes: usize,
        limit: Option<usize>,
        fits: &dyn Fn(u64) -> bool,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        let team = Team::new(structure, limit, fits);
        let threads = team.as_ref().map_or(1, |team| team.pool.current_num_threads() + 1);
        let workspaces = (0..threads).map(|_| Workspace::new(structure, nodes, stop));
        Ok(Self { workspaces: workspaces.collect::<Result<_, _>>()?, team })
    }

    #[cfg(test)]
    pub fn threads(&self) -> usize {
        self.workspaces.len()
    }

    pub fn factor(
        &mut self,
        arch: Arch,
        shared: Shared<'_>,
        values: &mut [f64],
        policy: &mut PivotPolicy,
    ) -> Result<(), FactorError> {
        if let Some(team) = &self.team {
            return team.factor(arch, shared, values, &mut self.workspaces, policy);
        }
        let workspace = &mut self.workspaces[0];
        for (index, panel) in shared.structure.panels.iter().enumerate() {
            let (done, values) = values[..panel.span().end].split_at_mut(panel.offset);
            let finished = &|source: usize| Some(&done[shared.structure.panels[source].span()]);
            arch.dispatch(Job { workspace, shared, index, values, finished, policy })?;
        }
        Ok(())
    }
}

impl Team {
    fn new(
        structure: &Structure,
        limit: Option<usize>,
        fits: &dyn Fn(u64) -> bool,
    ) -> Option<Self> {
        if limit.is_some_and(|limit| limit <= 1) {
            return None;
        }
        let work = panel_work(structure);
        let total: f64 = work.iter().sum();
        let useful = work.len().min((total / WORK_PER_THREAD) as usize);
        if useful < 2 {
            return None;
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let most = useful.min(cores).min(limit.unwrap_or(cores));
        let helpers = (1..most).rev().find(|&helpers| fits(helpers as u64 * BYTES_PER_THREAD))?;
        let pool = ThreadPoolBuilder::new().num_threads(helpers).build().ok()?;
        let grain = total / (SUBTREES_PER_THREAD * (helpers + 1) as f64);
        Some(Self { pool, tasks: tasks(structure, work, grain) })
    }

    fn factor(
        &self,
        arch: Arch,
        shared: Shared<'_>,
        mut values: &mut [f64],
        workspaces: &mut [Workspace],
        policy: &mut PivotPolicy,
    ) -> Result<(), FactorError> {
        let cells: Vec<_> = (shared.structure.panels.iter())
            .map(|panel| Cell {
                unfinished: Mutex::new(values.split_off_mut(..panel.span().len())),
                finished: OnceLock::new(),
            })
            .collect();
        let (next_task, failure) = (AtomicUsize::new(0), OnceLock::new());
        let total = Mutex::new(policy.deputy());
        let work = |workspace: &mut Workspace| {
            let policy = &mut policy.deputy();
            let finished = &|source: usize| *cells[source].finished.wait();
            let claims = std::iter::repeat_with(|| next_task.fetch_add(1, Ordering::Relaxed));
            let claimed = claims.take_while(|&task| task < self.tasks.len());
            for &index in claimed.flat_map(|task| self.tasks.of(task as u32)) {
                let (index, cell) = (index as usize, &cells[index as usize]);
                let taken = cell.unfinished.lock().ok().and_then(|mut values| values.take());
                // After a failure every panel is still marked, so that no thread waits for ever.
                let outcome = taken.filter(|_| failure.get().is_none()).and_then(|values| {
                    match arch.dispatch(Job { workspace, shared, index, values, finished, policy })
                    {
                        Ok(()) => return Some(&*values),
                        Err(error) => failure.get_or_init(|| error),
                    };
                    None
                });
                cell.finished.get_or_init(|| outcome);
            }
            if let Ok(mut total) = total.lock() {
                total.absorb(policy);
            }
        };
        let (own, others) = workspaces.split_at_mut(1);
        self.pool.in_place_scope(|scope| {
            others.iter_mut().for_each(|workspace| scope.spawn(|_| work(workspace)));
            work(&mut own[0]);
        });
        if let Ok(total) = total.into_inner() {
            policy.absorb(&total);
        }
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// A panel's values, which pass from the thread that writes them to all that read them.
struct Cell<'a> {
    unfinished: Mutex<Option<&'a mut [f64]>>,
    finished: OnceLock<Option<&'a [f64]>>,
}

struct Job<'a, 'b> {
    workspace: &'a mut Workspace,
    shared: Shared<'a>,
    index: usize,
    values: &'a mut [f64],
    finished: &'a dyn Fn(usize) -> Option<&'b [f64]>,
    policy: &'a mut PivotPolicy,
}

impl WithSimd for Job<'_, '_> {
    type Output = Result<(), FactorError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { workspace, shared, index, values, finished, policy } = self;
        workspace.factor(simd, shared, (index, values), finished, policy)
    }
}

/// The predicted time of each panel.
fn panel_work(structure: &Structure) -> Vec<f64> {
    let work = |(index, panel): (u32, &Panel)| {
        let updates = structure.updates.of(index).iter().map(|update| {
            let source = &structure.panels[update.source as usize];
            let rows = source.rows.len() - (update.begin + update.end) as usize / 2;
            let entries = rows as f64 * f64::from(update.end - update.begin);
            entries * (SCATTER + 2.0 * OPERATION * source.width as f64)
        });
        updates.sum::<f64>() + panel.span().len() as f64 * panel.width as f64 * OPERATION
    };
    (0..).zip(&structure.panels).map(work).collect()
}

/// First the subtrees of up to `grain` work, which wait for nothing; then the panels above them
/// one by one, in the order in which they could start given threads enough.
fn tasks(structure: &Structure, work: Vec<f64>, grain: f64) -> Lists {
    let count = work.len();
    let mut parent = vec![NONE; count];
    for target in (0..count as u32).rev() {
        for update in structure.updates.of(target) {
            parent[update.source as usize] = target;
        }
    }
    let (mut subtree, mut ready) = (work.clone(), vec![0.0_f64; count]);
    for panel in (0..count).filter(|&panel| parent[panel] != NONE) {
        let above = parent[panel] as usize;
        subtree[above] += subtree[panel];
        ready[above] = ready[above].max(ready[panel] + work[panel]);
    }
    let mut task = vec![NONE; count];
    let (mut current, mut load) = (0, 0.0);
    for panel in (0..count).rev().filter(|&panel| subtree[panel] <= grain) {
        task[panel] = task.get(parent[panel] as usize).copied().unwrap_or(NONE);
        if task[panel] == NONE {
            if load > grain {
                (current, load) = (current + 1, 0.0);
            }
            task[panel] = current;
            load += subtree[panel];
        }
    }
    let mut top: Vec<usize> = (0..count).filter(|&panel| task[panel] == NONE).collect();
    top.sort_by(|&a, &b| ready[a].total_cmp(&ready[b]));
    (current + 1..).zip(&top).for_each(|(index, &panel)| task[panel] = index);
    Lists::group(current as usize + 1 + top.len(), task.iter().copied().zip(0..))
}
