//! What one lane works on, and the even time that runs along it.

use std::ops::Range;

use pulp::Simd;

use super::grid::Address;
use super::path::Path;
use crate::simd::{Real, Vector, lanes, vectorized, zero};

/// A stretch of a path, which may start and end between two of its points.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a, T> {
    /// The points that it touches.
    pub path: Path<'a, T>,
    pub(super) trim: Trim,
    /// The duration, in steps, over which even time runs from 0 to 1.
    pub(super) total: f64,
    /// Whether this piece takes the step from the basepoint, where there is one.
    pub(super) opens: bool,
}

/// The shares of its outer steps that a piece has. A lone step has the product of both.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trim {
    /// The share of the first step that lies before the piece.
    pub skipped: f64,
    pub first: f64,
    pub last: f64,
}

impl Trim {
    pub const NONE: Self = Self { skipped: 0.0, first: 1.0, last: 1.0 };
}

impl<'a, T: Real> Piece<'a, T> {
    #[inline(always)]
    pub fn whole(path: Path<'a, T>) -> Self {
        Self { path, trim: Trim::NONE, total: (path.points() - 1) as isize as f64, opens: true }
    }

    /// Part `index` of `parts` nearly equal ones, the longer ones first.
    pub fn part(&self, parts: usize, index: usize) -> Self {
        let steps = crate::runtime::part(self.steps(), parts, index);
        let mut trim = if index == 0 { self.trim } else { Trim::NONE };
        trim.last = if steps.end == self.steps() { self.trim.last } else { 1.0 };
        let path = self.path.slice(steps.start..steps.end + 1);
        Self { path, trim, total: self.total, opens: self.opens && index == 0 }
    }

    #[inline(always)]
    pub fn steps(&self) -> usize {
        self.path.points() - 1
    }

    /// The share of a step that the piece has.
    #[inline(always)]
    pub fn share(&self, step: usize) -> f64 {
        let first = if step == 0 { self.trim.first } else { 1.0 };
        if step + 1 == self.steps() { first * self.trim.last } else { first }
    }

    #[inline(always)]
    pub(super) fn duration(&self) -> f64 {
        match self.steps() {
            0 => 0.0,
            1 => self.share(0),
            steps => self.trim.first + self.trim.last + (steps - 2) as isize as f64,
        }
    }

    /// What even time gains in a whole step.
    #[inline(always)]
    pub fn tick(&self) -> f64 {
        if self.total > 0.0 { 1.0 / self.total } else { 1.0 }
    }

    /// What even time gains over the piece.
    #[inline(always)]
    pub fn time(&self) -> f64 {
        if self.duration() == self.total {
            (self.steps() > 0).into()
        } else {
            self.duration() / self.total
        }
    }

    /// A channel's value where the piece starts, or zero if the basepoint is not its own.
    #[inline(always)]
    pub fn start(&self, channel: usize) -> f64 {
        let value = |point| self.path.value(point, channel).to_f64();
        match self.trim.skipped {
            _ if !self.opens => 0.0,
            0.0 => value(0),
            skipped => value(0) + skipped * (value(1) - value(0)),
        }
    }

    /// What each channel gains over the piece, `from_basepoint` or from its start.
    #[inline(always)]
    pub fn gains(&self, from_basepoint: bool, gains: &mut [f64]) {
        let Path { first, points, channels, columns, .. } = self.path;
        assert!(gains.len() == channels.length);
        if self.trim != Trim::NONE || !self.opens || !columns.is_empty() {
            for (channel, gain) in gains.iter_mut().enumerate() {
                *gain = if from_basepoint { self.end(channel) } else { self.change(channel) };
            }
            return;
        }
        // The commonest case, with nothing to decide or to check for each channel.
        let last = first.step(self.steps(), points.stride);
        for (channel, gain) in gains.iter_mut().enumerate() {
            // SAFETY: both points are the path's, and so is the channel, as asserted.
            let value =
                |point: Address| unsafe { point.step(channel, channels.stride).read::<T>() };
            *gain = value(last).to_f64() - if from_basepoint { 0.0 } else { value(first).to_f64() };
        }
    }

    /// What a channel gains over the piece, from the basepoint on.
    #[inline(always)]
    pub fn end(&self, channel: usize) -> f64 {
        if self.trim == Trim::NONE && self.opens {
            return self.path.value(self.steps(), channel).to_f64();
        }
        self.start(channel) + self.change(channel)
    }

    /// What a channel gains over the piece. The ends are not interpolated first, which would
    /// round them at the scale of the values.
    #[inline(always)]
    pub fn change(&self, channel: usize) -> f64 {
        let value = |point| self.path.value(point, channel).to_f64();
        let (Trim { first, last, .. }, end) = (self.trim, self.steps());
        if self.trim == Trim::NONE || end < 2 {
            return first * last * (value(end) - value(0));
        }
        let outer = first * (value(1) - value(0)) + last * (value(end) - value(end - 1));
        outer + (value(end - 1) - value(1))
    }
}

/// Even time's increments, for each lane.
///
/// They are differences of rounded times, which add up exactly. One constant increment would be
/// rounded the same way at every step, and drift.
pub(super) struct EvenTime<T: Real, S: Simd> {
    spacing: Vector<T, S>,
    /// The durations of the first step and of all.
    first: Vector<T, S>,
    duration: Vector<T, S>,
    now: Vector<T, S>,
}

impl<T: Real, S: Simd> EvenTime<T, S> {
    #[inline(always)]
    pub fn new<P: Real>(pieces: &[Piece<P>]) -> Self {
        let mut vectors = [zero(); 3];
        let values: &mut [T] = bytemuck::cast_slice_mut(&mut vectors);
        for (lane, piece) in pieces[..lanes::<T, S>()].iter().enumerate() {
            values[lane] = T::from_f64(piece.tick());
            values[lanes::<T, S>() + lane] = T::from_f64(piece.trim.first);
            values[2 * lanes::<T, S>() + lane] = T::from_f64(piece.duration());
        }
        let [spacing, first, duration] = vectors;
        Self { spacing, first, duration, now: zero() }
    }

    /// Writes the increments of `steps` to `block`, `stride` apart. Steps must come in order.
    // Inlined, it would put `spacing` together from its lanes at every step.
    #[inline(never)]
    pub fn ticks(
        &mut self,
        simd: S,
        steps: Range<usize>,
        block: &mut [Vector<T, S>],
        stride: usize,
    ) {
        vectorized(
            simd,
            #[inline(always)]
            move || {
                let Self { spacing, first, duration, mut now } = *self;
                let splat = |value: f64| T::splat(simd, T::from_f64(value));
                let first = T::plus(simd, splat(steps.start as f64), first);
                let (mut passed, one) = (zero(), splat(1.0));
                for step in 0..steps.len() {
                    let done = T::least(simd, T::plus(simd, first, passed), duration);
                    let then = T::times(simd, done, spacing);
                    block[step * stride] = T::minus(simd, then, now);
                    (now, passed) = (then, T::plus(simd, passed, one));
                }
                self.now = now;
            },
        );
    }
}
