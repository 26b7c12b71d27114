//! Signatures of sliding and growing windows.

mod blocks;
mod growing;
mod side;
mod sliding;
mod stretches;
mod windows;

use pulp::Simd;

use crate::error::Result;
use crate::kernel::Job;
use crate::paths::Batch;
use crate::runtime::Runtime;
use crate::simd::Real;
use blocks::Blocks;
pub use windows::Windows;
pub(crate) use windows::{Scan, Windowed};

impl<T: Real> Windowed<'_, T> {
    /// Runs a job whose paths are these windows, known to be finite. They are computed one by one
    /// where they overlap too little for a scan to pay, unless `scan` says which.
    pub fn run<S: Simd>(
        &self,
        job: &Job<T, S>,
        scan: Option<Scan>,
        runtime: &Runtime,
    ) -> Result<()> {
        if self.count() == 0 || job.words.order() == 0 || scan == Some(Scan::Never) {
            return job.run(runtime);
        }
        let pays = |cycles: f64, points: usize| {
            scan.is_some() || cycles < self.count() as f64 * job.cycles_per_path(points)
        };
        if let Some(points) = self.points {
            let blocks = Blocks::new(job, self, points, scan)?;
            if pays(blocks.cycles(job), points) {
                return sliding::compute(job, &blocks, runtime);
            }
        } else {
            let lengths = (0..self.paths.count()).map(|index| self.paths.path(index).points());
            if pays(growing::cycles(job, self), lengths.max().unwrap_or(0) / 2) {
                return growing::compute(job, self, scan, runtime);
            }
        }
        job.run(runtime)
    }
}
