//! One signature at a time, extended one step at a time, in `f64` for either type of input.
//!
//! It needs no plan and no set-up, which suits tiny calls and single segments, and it has the signature at every
//! point, which the rolling scan needs.

use std::ops::Range;

use pulp::{Scalar, Simd};

use super::Job;
use super::model::MAX_WORDS_IN_LANES;
use crate::algebra::chen::{End, exponential, extend, extension_scratch};
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, vectorized};
use crate::words::Words;

/// About the cycles of one step.
pub(crate) fn step_cycles(words: &Words) -> f64 {
    (words.size() + 15 * words.order() * words.order() + 60) as f64
}

pub(crate) struct Stepper<'a, T, S> {
    job: &'a Job<'a, T, S>,
    /// Even time's increment between two points.
    pub tick: f64,
    point: &'a mut [f64],
    increments: &'a mut [f64],
    horner: &'a mut [f64],
    logarithm: &'a mut [f64],
}

impl<'a, T: Real, S: Simd> Stepper<'a, T, S> {
    /// A stepper, and `spare` values for the caller.
    pub fn new(
        job: &'a Job<T, S>,
        scratch: &'a mut Scratch,
        spare: usize,
    ) -> Result<(Self, &'a mut [f64])> {
        let [point, increments, horner, logarithm, spare] = scratch.buffers([
            job.words.channels(),
            2 * job.words.channels(),
            extension_scratch(job.words),
            job.logarithm.map_or(0, |logarithm| logarithm.scratch_size()),
            spare,
        ])?;
        Ok((Self { job, tick: 1.0, point, increments, horner, logarithm }, spare))
    }

    /// Joins `steps` of `path`, which adjoin it, to one end of `signature`.
    pub fn join(
        &mut self,
        path: &Path<T>,
        steps: Range<usize>,
        end: End,
        signature: &mut [f64],
        worker: &mut Worker,
    ) -> Result<()> {
        let Job { simd, words, augmentation, .. } = *self.job;
        let (channels, substeps) = (words.channels(), augmentation.substeps());
        let outwards = |position: usize, count: usize| match end {
            End::Back => position,
            End::Front => count - 1 - position,
        };
        for position in 0..steps.len() {
            self.read(path, steps.start + outwards(position, steps.len()));
            for substep in 0..substeps {
                let increment =
                    &self.increments[outwards(substep, substeps) * channels..][..channels];
                extend(simd, words, signature, (end, increment), self.horner);
            }
            worker.spend(step_cycles(words))?;
        }
        Ok(())
    }

    /// Puts the increments that one step of `path` becomes in `self.increments`.
    fn read(&mut self, path: &Path<T>, step: usize) {
        let change = &mut self.point[..path.channels()];
        for (channel, change) in change.iter_mut().enumerate() {
            *change = path.value(step + 1, channel).to_f64() - path.value(step, channel).to_f64();
        }
        let augmentation = self.job.augmentation;
        let tick = if augmentation.lead_lag { self.tick / 2.0 } else { self.tick };
        augmentation.expand(change, (0.0, tick), |change| change / 2.0, self.increments);
    }

    /// Adds any basepoint in front of point `start`, takes any logarithm, and writes row `row`.
    ///
    /// # Safety
    /// No other thread may write that row.
    pub unsafe fn finish(
        &mut self,
        path: &Path<T>,
        start: usize,
        signature: &mut [f64],
        row: usize,
        worker: &mut Worker,
    ) -> Result<()> {
        let Job { simd, words, augmentation, logarithm, out, .. } = *self.job;
        if augmentation.basepoint {
            let first = &mut self.point[..path.channels()];
            for (channel, value) in first.iter_mut().enumerate() {
                *value = path.value(start, channel).to_f64();
            }
            let increment = &mut self.increments[..words.channels()];
            augmentation.first_step(first, 0.0, increment);
            extend(simd, words, signature, (End::Front, increment), self.horner);
        }
        let values = match logarithm {
            Some(logarithm) => logarithm.of_row(signature, self.logarithm, worker)?,
            None => signature,
        };
        // SAFETY: the caller's promise.
        let row = unsafe { out.row(row) };
        vectorized(
            simd,
            #[inline(always)]
            || row.copy_from(values),
        )
    }
}

/// About the cycles of the whole job, if it is done here sooner than by the walker.
pub(super) fn cycles_if_faster<T: Real, S>(job: &Job<T, S>) -> Option<f64> {
    const WALKER_SET_UP: f64 = 8000.0;
    let (count, size) = (job.paths.count() as f64, job.words.size() as f64);
    let further_steps = job.augmentation.steps(job.paths.common_points()?).saturating_sub(1) as f64;
    let first_step = 150.0 + (20 * job.words.order()) as f64 + size / 2.0;
    let cycles = count * (first_step + further_steps * step_cycles(job.words));
    // The walker pays that much just to get its results out of the lanes. A scalar logarithm is slow.
    let walker = WALKER_SET_UP + if job.logarithm.is_some() { 0.0 } else { count * 1.5 * size };
    (cycles < walker && job.words.size() <= MAX_WORDS_IN_LANES).then_some(cycles)
}

pub(super) fn compute<T: Real, S: Simd>(
    job: &Job<T, S>,
    cycles: f64,
    runtime: &Runtime,
) -> Result<()> {
    runtime.run(job.paths.count(), cycles, &|worker| {
        let mut scratch = Scratch::new();
        let (mut stepper, signature) = Stepper::new(job, &mut scratch, job.words.size())?;
        while let Some(index) = worker.next_task() {
            let path = job.paths.path(index);
            let mut steps = 0..path.points() - 1;
            stepper.tick = 1.0 / steps.len().max(1) as f64;
            if steps.is_empty() && !path.is_finite(Scalar) {
                return Err(Error::Overflow(T::NAME));
            }
            if !job.augmentation.lead_lag
                && let Some(first) = steps.next()
            {
                stepper.read(&path, first);
                exponential(
                    job.simd,
                    job.words,
                    &stepper.increments[..job.words.channels()],
                    signature,
                );
            } else {
                signature.fill(0.0);
            }
            stepper.join(&path, steps, End::Back, signature, worker)?;
            // SAFETY: a path is one task, and a task goes to one thread.
            unsafe { stepper.finish(&path, 0, signature, index, worker) }?;
            worker.spend(step_cycles(job.words))?;
        }
        Ok(())
    })
}
