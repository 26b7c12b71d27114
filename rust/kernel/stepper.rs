//! Signatures extended one step at a time, in `f64` for either type of input.
//!
//! It needs no plan and no set-up, which suits tiny calls and single segments, and it has the
//! signature at every point, which windows need.

use std::ops::Range;

use pulp::{Scalar, Simd};

use super::job::Job;
use super::model::MAX_WORDS_IN_LANES;
use crate::algebra::chen::{End, exponential, extend, extension_scratch};
use crate::error::{Error, Result};
use crate::paths::piece::Piece;
use crate::paths::rows::{Row, write_lanes};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, lanes, vectorized, zero};
use crate::words::Words;

/// How many steps of a single path are read before they are joined on.
const READ_AT_ONCE: usize = 8;

/// About the cycles of one step, whether of one signature or of one in each lane.
pub(crate) fn step_cycles(words: &Words) -> f64 {
    (words.size() + 15 * words.order() * words.order() + 60) as f64
}

/// Steps a signature in each lane of `L`, which is [`Scalar`] for just one.
pub(crate) struct Stepper<'a, T, S, L: Simd> {
    job: &'a Job<'a, T, S>,
    each: L,
    /// The input's channels.
    inputs: usize,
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
            2 * READ_AT_ONCE * job.words.channels(),
            extension_scratch(job.words),
            job.logarithm.map_or(0, |logarithm| logarithm.scratch_size()),
            spare,
        ])?;
        let inputs = job.paths.path(0).channels();
        Ok((Self { job, each, inputs, tick: 1.0, point, increments, horner, logarithm }, spare))
    }

    /// Joins the step in which the input's channels make `change` to one end of a signature, as
    /// [`extend`] does.
    #[inline(always)]
    pub fn step(
        &mut self,
        signatures: (&mut [L::f64s], Option<&[L::f64s]>),
        end: End,
        change: &[L::f64s],
    ) {
        let (Job { simd, words, augmentation, .. }, each) = (*self.job, self.each);
        let segments = if augmentation.keeps_steps() {
            change
        } else {
            self.expand(change, self.tick, 0);
            &self.increments[..words.channels() * augmentation.substeps()]
        };
        extend((simd, each), words, signatures, (end, segments), self.horner);
    }

    /// Puts the segments that a step becomes in `self.increments`, from `start` on.
    #[inline(always)]
    fn expand(&mut self, change: &[L::f64s], tick: f64, start: usize) {
        let (augmentation, each) = (self.job.augmentation, self.each);
        let tick = if augmentation.lead_lag { tick / 2.0 } else { tick };
        augmentation.expand(
            change,
            (zero(), each.splat_f64s(tick)),
            #[inline(always)]
            |change| each.mul_f64s(change, each.splat_f64s(0.5)),
            &mut self.increments[start..],
        );
    }

    /// Adds any basepoint to the first `count` lanes and takes any logarithm, which leaves the
    /// result's values at the start of `signature`. `start` gives a channel's value where a lane's
    /// signature starts.
    #[inline(always)]
    pub fn finish(
        &mut self,
        signature: &mut [L::f64s],
        count: usize,
        start: impl Fn(usize, usize) -> f64,
        worker: &mut Worker,
    ) -> Result<()> {
        let (Job { simd, words, augmentation, .. }, each) = (*self.job, self.each);
        if augmentation.basepoint {
            let first = &mut self.point[..self.inputs];
            first.fill(zero());
            for lane in 0..count {
                for channel in 0..self.inputs {
                    bytemuck::cast_slice_mut(first)[channel * lanes::<f64, L>() + lane] =
                        start(lane, channel);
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
    /// Joins `steps` of `piece` to the back of `signature`.
    pub fn advance(
        &mut self,
        piece: &Piece<T>,
        mut steps: Range<usize>,
        signature: &mut [f64],
        worker: &mut Worker,
    ) -> Result<()> {
        let Job { simd, words, .. } = *self.job;
        while !steps.is_empty() {
            let count = if words.size() > MAX_WORDS_IN_LANES { 1 } else { READ_AT_ONCE };
            let now = steps.start..steps.end.min(steps.start + count);
            steps.start = now.end;
            worker.spend(now.len() as f64 * step_cycles(words))?;
            let length = self.read(piece, now);
            let segments = (End::Back, &self.increments[..length]);
            extend((simd, Scalar), words, (signature, None), segments, self.horner);
        }
        Ok(())
    }

    /// Puts the segments that `steps` become in `self.increments`, and counts their values.
    fn read(&mut self, piece: &Piece<T>, steps: Range<usize>) -> usize {
        let (augmentation, path, channels) = (self.job.augmentation, piece.path, self.inputs);
        let each = self.job.words.channels() * augmentation.substeps();
        let plain = augmentation.keeps_steps();
        let point = std::mem::take(&mut self.point);
        for (position, step) in steps.clone().enumerate() {
            let change = if plain { &mut self.increments[position * each..] } else { &mut *point };
            let share = piece.share(step);
            for (channel, change) in change[..channels].iter_mut().enumerate() {
                *change = share
                    * (path.value(step + 1, channel).to_f64() - path.value(step, channel).to_f64());
            }
            if !plain {
                self.expand(&point[..channels], share * self.tick, position * each);
            }
        }
        self.point = point;
        steps.len() * each
    }
}

/// About the cycles of the whole job, if it is done here sooner than by the walker.
pub(super) fn cycles_if_faster<T: Real, S>(job: &Job<T, S>) -> Option<f64> {
    const WALKER_SET_UP: f64 = 8000.0;
    let (count, size) = (job.paths.count() as f64, job.words.size() as f64);
    let further_steps = job.augmentation.steps(job.paths.common_points()?).saturating_sub(1) as f64;
    let first_step = 150.0 + (20 * job.words.order()) as f64 + size / 2.0;
    let cycles = count * (first_step + further_steps * step_cycles(job.words));
    // The walker pays that much just to get its results out of the lanes. A scalar logarithm is
    // slow.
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
            let piece = job.paths.piece(index);
            let mut steps = 0..piece.steps();
            stepper.tick = piece.tick();
            if steps.is_empty() && !piece.path.is_finite(Scalar) {
                return Err(Error::Overflow(T::NAME));
            }
            if !job.augmentation.lead_lag && steps.next().is_some() {
                let length = stepper.read(&piece, 0..1);
                exponential(job.simd, job.words, &stepper.increments[..length], signature);
            } else {
                signature.fill(0.0);
            }
            stepper.advance(&piece, steps, signature, worker)?;
            stepper.finish(signature, 1, |_, channel| piece.start(channel), worker)?;
            // SAFETY: a path is one task, and a task goes to one thread.
            stepper.write(signature, &[unsafe { job.out.row(index) }])?;
            worker.spend(step_cycles(job.words))?;
        }
        Ok(())
    })
}
