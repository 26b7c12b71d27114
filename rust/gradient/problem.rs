//! What every method of finding gradients is given.

use pulp::Simd;

use crate::algebra::logarithm::Logarithm;
use crate::error::Result;
use crate::paths::Batch;
use crate::paths::augmentation::Augmentation;
use crate::runtime::memory::with_capacity;
use crate::simd::{Real, Vector};
use crate::words::Words;

/// A checked request. The result holds the rows' points end to end; where a row is a piece, its
/// first and last points are the cuts.
pub(super) struct Problem<'a, T> {
    pub rows: &'a dyn Batch<T>,
    /// A path of one point for each row, with a channel for each value of its result.
    pub grad: &'a dyn Batch<T>,
    /// The input's channels.
    pub channels: usize,
    pub augmentation: Augmentation,
    pub words: &'a Words,
    pub logarithm: Option<&'a Logarithm>,
    /// The points before each row, and then all of them.
    pub starts: &'a [usize],
}

impl<T: Real> Problem<'_, T> {
    /// The input's steps in a row.
    #[inline(always)]
    pub fn steps(&self, row: usize) -> usize {
        self.starts[row + 1] - self.starts[row] - 1
    }

    /// The words whose coefficients a gradient depends on: all but the top level.
    pub fn lower_words(&self) -> Words {
        self.words.up_to(self.words.order() - 1)
    }

    /// The gradient of one of the input's `points`, from those `at(point, letter)` of the path that
    /// they become.
    #[inline(always)]
    pub fn fold<U: Real, S: Simd>(
        &self,
        simd: S,
        at: impl Fn(usize, usize) -> Vector<U, S>,
        points: usize,
        point: usize,
        channel: usize,
    ) -> Vector<U, S> {
        if !self.augmentation.lead_lag {
            return at(point, channel);
        }
        // The leading copy comes to a point a step early, and the lagging one stays a step longer.
        let (lag, lead) = (channel, self.channels + channel);
        let mut sum = U::plus(simd, at(2 * point, lag), at(2 * point, lead));
        if point > 0 {
            sum = U::plus(simd, sum, at(2 * point - 1, lead));
        }
        if point + 1 < points {
            sum = U::plus(simd, sum, at(2 * point + 1, lag));
        }
        sum
    }
}

/// The running total of `points`, from zero.
pub(super) fn starts(points: impl ExactSizeIterator<Item = usize>) -> Result<Vec<usize>> {
    let (mut starts, mut total) = (with_capacity(points.len().saturating_add(1))?, 0usize);
    starts.push(total);
    starts.extend(points.map(|points| {
        total = total.saturating_add(points);
        total
    }));
    Ok(starts)
}
