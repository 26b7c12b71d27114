//! What one lane works on, and the even time that runs along it.

use pulp::Simd;

use super::path::Path;
use crate::simd::{Real, Vector, lanes, zero};

/// A stretch of a path.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a, T> {
    pub path: Path<'a, T>,
    /// The steps of the whole path.
    total: usize,
    /// Whether this piece takes the step from the basepoint, where there is one.
    pub(super) opens: bool,
}

impl<'a, T: Real> Piece<'a, T> {
    #[inline(always)]
    pub fn whole(path: Path<'a, T>) -> Self {
        Self { path, total: path.points() - 1, opens: true }
    }

    /// Part `index` of `parts` nearly equal ones, the longer ones first.
    pub fn part(&self, parts: usize, index: usize) -> Self {
        let steps = crate::runtime::part(self.steps(), parts, index);
        Self {
            path: self.path.slice(steps.start..steps.end + 1),
            total: self.total,
            opens: self.opens && index == 0,
        }
    }

    #[inline(always)]
    pub fn steps(&self) -> usize {
        self.path.points() - 1
    }
}

/// Even time's increments, for each lane.
///
/// They are differences of rounded times, which add up exactly. One constant increment would be
/// rounded the same way at every step, and drift.
pub(super) struct EvenTime<T: Real, S: Simd> {
    spacing: Vector<T, S>,
    last_step: Vector<T, S>,
    now: Vector<T, S>,
}

impl<T: Real, S: Simd> EvenTime<T, S> {
    #[inline(always)]
    pub fn new(pieces: &[Piece<T>]) -> Self {
        let mut vectors = [zero(); 2];
        let values: &mut [T] = bytemuck::cast_slice_mut(&mut vectors);
        for (lane, piece) in pieces.iter().enumerate() {
            values[lane] = T::from_f64(1.0 / piece.total.max(1) as f64);
            values[lanes::<T, S>() + lane] = T::from_f64(piece.steps() as f64);
        }
        Self { spacing: vectors[0], last_step: vectors[1], now: zero() }
    }

    /// The increment of step `step`. Steps must be asked for in order.
    #[inline(always)]
    pub fn tick(&mut self, simd: S, step: usize) -> Vector<T, S> {
        let done = T::least(simd, T::splat(simd, T::from_f64((step + 1) as f64)), self.last_step);
        let before = std::mem::replace(&mut self.now, T::times(simd, done, self.spacing));
        T::minus(simd, self.now, before)
    }
}
