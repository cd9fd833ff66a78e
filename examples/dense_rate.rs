//! Prints this machine's dense matrix-multiply rate on one thread, the yardstick for the
//! factorisation: `cargo run --release --example dense_rate`.

use std::hint::black_box;
use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

const SIZES: [usize; 8] = [4, 8, 16, 32, 64, 256, 1024, 2048];
/// Each timing covers at least this many operations, so that the clock's cost does not show.
const LEAST_OPERATIONS: usize = 1 << 26;
const TIMINGS: usize = 5;

fn main() {
    println!("{:>6} {:>14} {:>9}", "size", "ns a product", "GFLOP/s");
    for size in SIZES {
        let left = Mat::from_fn(size, size, |i, j| ((i + 2 * j) as f64).sin());
        let right = left.transpose().to_owned();
        let mut product = Mat::<f64>::zeros(size, size);
        let operations = 2 * size.pow(3);
        let repeats = LEAST_OPERATIONS.div_ceil(operations);
        let time = |_| {
            let start = Instant::now();
            for _ in 0..repeats {
                matmul(black_box(&mut product), Accum::Replace, &left, &right, 1.0, Par::Seq);
            }
            start.elapsed().as_secs_f64() * 1e9 / repeats as f64
        };
        let least = (0..TIMINGS).map(time).fold(f64::INFINITY, f64::min);
        println!("{size:>6} {least:>14.0} {:>9.1}", operations as f64 / least);
    }
}
