//! Signatures of sliding and growing windows.

mod scan;

use std::num::NonZero;

use pulp::Simd;

use crate::error::Result;
use crate::kernel::Job;
use crate::paths::{Batch, Path};
use crate::runtime::Runtime;
use crate::runtime::memory::with_capacity;
use crate::simd::Real;

/// Windows that start, or for growing ones end, every `step` points.
#[derive(Clone, Copy, Debug)]
pub struct Windows {
    /// The points in each; `None` for windows that grow from the path's first point.
    pub points: Option<NonZero<usize>>,
    pub step: NonZero<usize>,
}

impl Windows {
    /// How many a path with `points` has.
    pub fn count(&self, points: usize) -> usize {
        let first = self.points.map_or(1, NonZero::get);
        points.checked_sub(first).map_or(0, |spare| spare / self.step + 1)
    }
}

/// The windows of all paths, one path after the other, as a batch of their own.
pub(crate) struct Windowed<'a, T> {
    paths: &'a dyn Batch<T>,
    windows: Windows,
    /// The windows before each path, and after the last.
    bounds: Vec<usize>,
}

impl<'a, T: Real> Windowed<'a, T> {
    pub fn new(paths: &'a dyn Batch<T>, windows: Windows) -> Result<Self> {
        let mut bounds = with_capacity(paths.count().saturating_add(1))?;
        bounds.push(0usize);
        for index in 0..paths.count() {
            bounds.push(bounds[index].saturating_add(windows.count(paths.path(index).points())));
        }
        Ok(Self { paths, windows, bounds })
    }

    /// Runs a job whose paths are these windows, known to be finite. They are computed one by one
    /// where they overlap too little for a scan to pay, unless `scan` says which.
    pub fn run<S: Simd>(
        &self,
        job: &Job<T, S>,
        scan: Option<bool>,
        runtime: &Runtime,
    ) -> Result<()> {
        if self.count() == 0 {
            return Ok(());
        }
        let longest = || (0..self.paths.count()).map(|index| self.paths.path(index).points()).max();
        let points = self.windows.points.map_or_else(|| longest().unwrap_or(0) / 2, NonZero::get);
        let cycles = scan::cycles_per_window(job, self.windows);
        if job.words.order() > 0 && scan.unwrap_or_else(|| cycles < job.cycles_per_path(points)) {
            scan::compute(job, self, cycles, runtime)
        } else {
            job.run(runtime)
        }
    }
}

impl<T: Real> Batch<T> for Windowed<'_, T> {
    fn count(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    fn path(&self, index: usize) -> Path<'_, T> {
        let path = self.bounds.partition_point(|&before| before <= index) - 1;
        let moved = (index - self.bounds[path]) * self.windows.step.get();
        self.paths.path(path).slice(match self.windows.points {
            Some(points) => moved..moved + points.get(),
            None => 0..moved + 1,
        })
    }

    fn common_points(&self) -> Option<usize> {
        self.windows.points.map(NonZero::get)
    }
}
