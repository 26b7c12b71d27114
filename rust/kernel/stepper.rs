//! Signatures extended one step at a time, in `f64` for either type of input.
//!
//! It needs no plan and no set-up, which suits tiny calls and single segments, and it has the
//! signature at every point, which windows need.

use std::ops::Range;

use pulp::{Scalar, Simd};

use super::Job;
use super::model::MAX_WORDS_IN_LANES;
use crate::algebra::chen::{End, exponential, extend, extension_scratch};
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::paths::rows::{Row, write_lanes};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, lanes, vectorized, zero};
use crate::words::Words;

/// About the cycles of one step, whether of one signature or of one in each lane.
pub(crate) fn step_cycles(words: &Words) -> f64 {
    (words.size() + 15 * words.order() * words.order() + 60) as f64
}

/// Steps a signature in each lane of `L`, which is [`Scalar`] for just one.
pub(crate) struct Stepper<'a, T, S, L: Simd> {
    job: &'a Job<'a, T, S>,
    each: L,
    /// Even time's increment between two points.
    pub tick: f64,
    point: &'a mut [L::f64s],
    increments: &'a mut [L::f64s],
    horner: &'a mut [L::f64s],
    logarithm: &'a mut [L::f64s],
}

impl<'a, T: Real, S: Simd, L: Simd> Stepper<'a, T, S, L> {
    /// A stepper, and `spare` vectors for the caller.
    pub fn new(
        job: &'a Job<T, S>,
        each: L,
        scratch: &'a mut Scratch,
        spare: usize,
    ) -> Result<(Self, &'a mut [L::f64s])> {
        let [point, increments, horner, logarithm, spare] = scratch.buffers([
            job.words.channels(),
            2 * job.words.channels(),
            extension_scratch(job.words),
            job.logarithm.map_or(0, |logarithm| logarithm.scratch_size()),
            spare,
        ])?;
        Ok((Self { job, each, tick: 1.0, point, increments, horner, logarithm }, spare))
    }

    /// Joins the step in which the input's channels make `change` to one end of `before`, or
    /// without it of `signature`.
    #[inline(always)]
    pub fn step(
        &mut self,
        (signature, before): (&mut [L::f64s], Option<&[L::f64s]>),
        end: End,
        change: &[L::f64s],
    ) {
        let (Job { simd, words, augmentation, .. }, each) = (*self.job, self.each);
        let tick = if augmentation.lead_lag { self.tick / 2.0 } else { self.tick };
        augmentation.expand(
            change,
            (zero(), each.splat_f64s(tick)),
            #[inline(always)]
            |change| each.mul_f64s(change, each.splat_f64s(0.5)),
            self.increments,
        );
        let (channels, substeps) = (words.channels(), augmentation.substeps());
        for substep in 0..substeps {
            let outwards = if end == End::Back { substep } else { substeps - 1 - substep };
            let increment = &self.increments[outwards * channels..][..channels];
            let signatures = (&mut *signature, before.filter(|_| substep == 0));
            extend((simd, each), words, signatures, (end, increment), self.horner);
        }
    }

    /// Adds any basepoint to the first `count` lanes and takes any logarithm, which leaves the
    /// result's values at the start of `signature`. `start` gives a lane's path, and the point at
    /// which its signature starts.
    #[inline(always)]
    pub fn finish<'p>(
        &mut self,
        signature: &mut [L::f64s],
        count: usize,
        start: impl Fn(usize) -> (&'p Path<'p, T>, usize),
        worker: &mut Worker,
    ) -> Result<()> {
        let (Job { simd, words, augmentation, .. }, each) = (*self.job, self.each);
        if augmentation.basepoint {
            let first = &mut self.point[..start(0).0.channels()];
            first.fill(zero());
            for lane in 0..count {
                let (path, point) = start(lane);
                for channel in 0..path.channels() {
                    bytemuck::cast_slice_mut(first)[channel * lanes::<f64, L>() + lane] =
                        path.value(point, channel).to_f64();
                }
            }
            let increment = &mut self.increments[..words.channels()];
            augmentation.first_step(first, zero(), increment);
            extend((simd, each), words, (signature, None), (End::Front, increment), self.horner);
        }
        let Some(logarithm) = self.job.logarithm else { return Ok(()) };
        let scratch = &mut *self.logarithm;
        vectorized(
            simd,
            #[inline(always)]
            || {
                let values = logarithm.of::<f64, L>(each, |i| signature[i], scratch, worker)?;
                signature[..values.len()].copy_from_slice(values);
                Ok(())
            },
        )
    }

    /// Writes the finished lanes that have a row.
    #[inline(never)]
    pub fn write(&self, values: &[L::f64s], rows: &[Row<T>]) -> Result<()> {
        let values = &values[..self.job.out.columns()];
        vectorized(
            self.job.simd,
            #[inline(always)]
            || match lanes::<f64, L>() {
                1 => rows[0].copy_from::<f64>(bytemuck::cast_slice(values)),
                _ => write_lanes::<T, f64, L>(self.each, rows, values.len(), |index| values[index]),
            },
        )
    }
}

impl<T: Real, S: Simd> Stepper<'_, T, S, Scalar> {
    /// Joins `steps` of `path` to the back of `signature`.
    pub fn advance(
        &mut self,
        path: &Path<T>,
        steps: Range<usize>,
        signature: &mut [f64],
        worker: &mut Worker,
    ) -> Result<()> {
        let point = std::mem::take(&mut self.point);
        let result = steps.into_iter().try_for_each(|step| {
            self.step((signature, None), End::Back, change(path, step, point));
            worker.spend(step_cycles(self.job.words))
        });
        self.point = point;
        result
    }

    /// Sets `signature` to that of the first step of `path`, which lead-lag must not double.
    fn begin(&mut self, path: &Path<T>, signature: &mut [f64]) {
        let Job { simd, words, augmentation, .. } = *self.job;
        let change = change(path, 0, self.point);
        augmentation.expand(change, (0.0, self.tick), |change| change, self.increments);
        exponential(simd, words, &self.increments[..words.channels()], signature);
    }
}

/// What the input's channels gain in one step.
fn change<'a, T: Real>(path: &Path<T>, step: usize, buffer: &'a mut [f64]) -> &'a [f64] {
    let change = &mut buffer[..path.channels()];
    for (channel, change) in change.iter_mut().enumerate() {
        *change = path.value(step + 1, channel).to_f64() - path.value(step, channel).to_f64();
    }
    change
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
        let (mut stepper, signature) = Stepper::new(job, Scalar, &mut scratch, job.words.size())?;
        while let Some(index) = worker.next_task() {
            let path = job.paths.path(index);
            let mut steps = 0..path.points() - 1;
            stepper.tick = 1.0 / steps.len().max(1) as f64;
            if steps.is_empty() && !path.is_finite(Scalar) {
                return Err(Error::Overflow(T::NAME));
            }
            if !job.augmentation.lead_lag && steps.next().is_some() {
                stepper.begin(&path, signature);
            } else {
                signature.fill(0.0);
            }
            stepper.advance(&path, steps, signature, worker)?;
            stepper.finish(signature, 1, |_| (&path, 0), worker)?;
            // SAFETY: a path is one task, and a task goes to one thread.
            stepper.write(signature, &[unsafe { job.out.row(index) }])?;
            worker.spend(step_cycles(job.words))?;
        }
        Ok(())
    })
}
