//! Overlapping windows, at a cost that does not depend on their length.
//!
//! A *block* is a run of windows that all contain one point, the pivot. Each is a stretch that ends
//! at the pivot, joined to one that starts there:
//!
//! ```text
//!   [----------|-]            heads: one scan backwards from the pivot
//!        [-----|------]       tails: one scan forwards from it
//!              [-----------]  window = head · tail
//! ```
//!
//! Nothing is ever removed with an inverse, so a window's error comes from its own points alone.
//! Growing windows are tails without heads.

use std::ops::Range;

use pulp::Simd;

use super::{Windowed, Windows};
use crate::algebra::chen::{End, concatenate};
use crate::error::Result;
use crate::kernel::Job;
use crate::kernel::stepper::{Stepper, step_cycles};
use crate::paths::Path;
use crate::paths::augmentation::Time;
use crate::runtime::memory::{Scratch, push};
use crate::runtime::{Runtime, Worker};
use crate::simd::Real;
use crate::words::Words;

/// Heads are needed in the opposite order to that of their scan. As many as fit in this many
/// values are stored; for a longer block, the scan is first run once to store every so many.
const STORED_VALUES: usize = 1 << 16;
/// A task is as many blocks as make about this many windows.
const TASK_WINDOWS: usize = 256;

pub(super) fn cycles_per_window<T: Real, S: Simd>(job: &Job<T, S>, windows: Windows) -> f64 {
    let size = job.words.size() as f64;
    let steps = windows.step.get() as f64 * job.augmentation.substeps() as f64;
    let extension = step_cycles(job.words);
    match windows.points {
        Some(_) => (2.0 * steps + 1.5) * extension + size,
        None => steps * extension + size,
    }
}

pub(super) fn compute<T: Real, S: Simd>(
    job: &Job<T, S>,
    windowed: &Windowed<T>,
    cycles_per_window: f64,
    runtime: &Runtime,
) -> Result<()> {
    let (windows, size) = (windowed.windows, job.words.size());
    let block = windows.points.map_or(usize::MAX, |points| (points.get() - 1) / windows.step + 1);
    let per_task = block * (TASK_WINDOWS / block).max(1);
    let (mut tasks, mut longest) = (Vec::new(), 0);
    for (path, bounds) in windowed.bounds.windows(2).enumerate() {
        let count = bounds[1] - bounds[0];
        longest = longest.max(count.min(block));
        for first in (0..count).step_by(per_task) {
            push(&mut tasks, (path, first..count.min(first.saturating_add(per_task))))?;
        }
    }
    let heads = if windows.points.is_some() { longest } else { 0 };
    let stored = (STORED_VALUES / size).max(heads.isqrt()).min(heads).max(1);

    runtime.run(
        tasks.len(),
        cycles_per_window * windowed.bounds[windowed.bounds.len() - 1] as f64,
        &|worker| {
            let mut scratch = Scratch::new();
            let spare = (1 + stored + heads.div_ceil(stored).max(1)) * size;
            let (stepper, spare) = Stepper::new(job, &mut scratch, spare)?;
            let (tail, spare) = spare.split_at_mut(size);
            let (heads, checkpoints) = spare.split_at_mut(stored * size);
            let (path, step) = (windowed.paths.path(0), windows.step.get());
            let mut scan = Scan { job, stepper, worker, path, first_row: 0, step };
            while let Some(task) = scan.worker.next_task() {
                let (path, ref range) = tasks[task];
                (scan.path, scan.first_row) = (windowed.paths.path(path), windowed.bounds[path]);
                let Some(points) = windows.points else {
                    scan.growing(range.clone(), tail, heads, checkpoints)?;
                    continue;
                };
                scan.stepper.tick = 1.0 / (points.get() - 1).max(1) as f64;
                for first in range.clone().step_by(block) {
                    let block = first..range.end.min(first.saturating_add(block));
                    scan.block(block, points.get(), tail, heads, checkpoints)?;
                }
            }
            Ok(())
        },
    )
}

struct Scan<'a, 'w, T, S> {
    job: &'a Job<'a, T, S>,
    path: Path<'a, T>,
    first_row: usize,
    step: usize,
    stepper: Stepper<'a, T, S>,
    worker: &'a mut Worker<'w>,
}

impl<T: Real, S: Simd> Scan<'_, '_, T, S> {
    fn block(
        &mut self,
        windows: Range<usize>,
        points: usize,
        tail: &mut [f64],
        heads: &mut [f64],
        checkpoints: &mut [f64],
    ) -> Result<()> {
        let (size, step) = (tail.len(), self.step);
        let stored = heads.len() / size;
        // Runs of windows, counted from the block's end; a checkpoint is the head of a run's last.
        let last_of = |run: usize| windows.end - 1 - run * stored;
        let runs = windows.len().div_ceil(stored);
        checkpoints[..size].fill(0.0);
        for run in 1..runs {
            checkpoints.copy_within((run - 1) * size..run * size, run * size);
            let head = &mut checkpoints[run * size..][..size];
            self.join(head, End::Front, last_of(run) * step..last_of(run - 1) * step)?;
        }

        tail.fill(0.0);
        let mut reached = last_of(0) * step;
        for run in (0..runs).rev() {
            let last = last_of(run);
            let count = stored.min(last + 1 - windows.start);
            heads[..size].copy_from_slice(&checkpoints[run * size..][..size]);
            for back in 1..count {
                heads.copy_within((back - 1) * size..back * size, back * size);
                let start = (last - back) * step;
                self.join(&mut heads[back * size..][..size], End::Front, start..start + step)?;
            }
            for back in (0..count).rev() {
                let end = (last - back) * step + points - 1;
                self.join(tail, End::Back, reached..end)?;
                reached = end;
                let signature = &mut heads[back * size..][..size];
                concatenate(self.job.simd, self.job.words, signature, tail, self.worker)?;
                self.write(last - back, (last - back) * step, signature)?;
            }
        }
        Ok(())
    }

    /// Each window has its own time, from 0 to 1. The scan's time is kept within a factor of two
    /// of that by exact halvings, and each window is stretched from there.
    fn growing(
        &mut self,
        windows: Range<usize>,
        tail: &mut [f64],
        copy: &mut [f64],
        scales: &mut [f64],
    ) -> Result<()> {
        let (words, timed) = (self.job.words, self.job.augmentation.time == Time::Even);
        tail.fill(0.0);
        self.stepper.tick = 1.0;
        for window in windows {
            let end = window * self.step;
            while timed && end as f64 * self.stepper.tick > 1.0 {
                self.stepper.tick /= 2.0;
                stretch_time(words, tail, 0.5, scales);
            }
            self.join(tail, End::Back, end.saturating_sub(self.step)..end)?;
            copy.copy_from_slice(tail);
            if timed && end > 0 {
                stretch_time(words, copy, 1.0 / (end as f64 * self.stepper.tick), scales);
            }
            self.write(window, 0, copy)?;
        }
        Ok(())
    }

    fn join(&mut self, signature: &mut [f64], end: End, steps: Range<usize>) -> Result<()> {
        self.stepper.join(&self.path, steps, end, signature, self.worker)
    }

    /// Writes the row of the window whose first point is `start`.
    fn write(&mut self, window: usize, start: usize, signature: &mut [f64]) -> Result<()> {
        let row = self.first_row + window;
        // SAFETY: a window is in one task, and a task goes to one thread.
        unsafe { self.stepper.finish(&self.path, start, signature, row, self.worker) }
    }
}

/// Makes time, the last channel, run `factor` times as far: each word is scaled by `factor` once
/// for every time letter in it. `scales` is scratch for the level below the top.
fn stretch_time(words: &Words, signature: &mut [f64], factor: f64, scales: &mut [f64]) {
    let channels = words.channels();
    scales[0] = 1.0;
    for level in 1..=words.order() {
        let coefficients = &mut signature[words.level(level)];
        for prefix in (0..words.count(level - 1)).rev() {
            let (scale, words_here) = (scales[prefix], prefix * channels..(prefix + 1) * channels);
            coefficients[words_here.clone()].iter_mut().for_each(|value| *value *= scale);
            coefficients[words_here.end - 1] *= factor;
            if level < words.order() {
                scales[words_here.clone()].fill(scale);
                scales[words_here.end - 1] *= factor;
            }
        }
    }
}
