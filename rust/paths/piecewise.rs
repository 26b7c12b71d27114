//! The pieces of all paths, one path after the other, as a batch of their own.

use std::num::NonZero;
use std::ops::Range;

use super::batch::Batch;
use super::cuts::{Cuts, Excerpt};
use super::path::Path;
use super::piece::Piece;
use crate::error::{Result, require};
use crate::simd::Real;

/// Parts of each path that last equally long.
#[derive(Clone, Copy, Debug)]
pub struct Pieces {
    pub count: NonZero<usize>,
    /// For paths that come in chunks of time. The rows are then the pieces that overlap this
    /// chunk, cut off at its ends: Chen's identity joins them to their rest.
    pub excerpt: Option<Excerpt>,
}

pub(crate) struct Piecewise<'a, T> {
    paths: &'a dyn Batch<T>,
    pieces: Pieces,
    /// The pieces of each path that get a row.
    wanted: Range<usize>,
    tick: f64,
}

impl<'a, T: Real> Piecewise<'a, T> {
    pub fn new(paths: &'a dyn Batch<T>, pieces: Pieces) -> Result<Self> {
        let mut wanted = 0..pieces.count.get();
        if let Some(Excerpt { first_point, steps }) = pieces.excerpt {
            let own = paths.common_points().unwrap_or(0).saturating_sub(1);
            let inside = own > 0 && first_point < steps && own <= steps - first_point;
            require(inside, "the excerpt is not a stretch of its path")?;
            let ticks = |point: usize| point as u128 * wanted.end as u128;
            let end = ticks(first_point + own).div_ceil(steps as u128);
            wanted = (ticks(first_point) / steps as u128) as usize..end as usize;
        }
        Ok(Self { paths, pieces, wanted, tick: 1.0 / pieces.count.get() as f64 })
    }

    #[inline(always)]
    fn cuts_from(&self, rows: Range<usize>) -> Cuts<'_, T> {
        let path = self.paths.path(rows.start / self.wanted.len());
        let first = self.wanted.start + rows.start % self.wanted.len();
        let whole = Excerpt { first_point: 0, steps: path.points() - 1 };
        let wanted = first..self.wanted.end.min(first + rows.len());
        Cuts::new(
            path,
            self.pieces.excerpt.unwrap_or(whole),
            (self.pieces.count.get(), self.tick),
            wanted,
        )
    }
}

impl<T: Real> Batch<T> for Piecewise<'_, T> {
    fn count(&self) -> usize {
        self.paths.count().saturating_mul(self.wanted.len())
    }

    fn path(&self, index: usize) -> Path<'_, T> {
        self.cuts_from(index..index + 1).span()
    }

    fn piece(&self, index: usize) -> Piece<'_, T> {
        self.cuts_from(index..index + 1).next().expect("one piece")
    }

    fn pieces<'s>(&'s self, mut rows: Range<usize>, pieces: &mut Vec<Piece<'s, T>>) {
        while !rows.is_empty() {
            let cuts = self.cuts_from(rows.clone());
            rows.start += cuts.len();
            pieces.extend(cuts);
        }
    }

    fn common_points(&self) -> Option<usize> {
        let (points, count) = (self.paths.common_points()?, self.pieces.count.get());
        let steps = self.pieces.excerpt.map_or(points.saturating_sub(1), |excerpt| excerpt.steps);
        // A piece that starts late enough in a step reaches into one more, unless the cuts keep
        // coming back to the points.
        let further = match steps % count {
            0 => 0,
            ticks => 1 + usize::from(count % ticks != 0),
        };
        Some(points.min(steps / count + further + 1))
    }

    fn cuts(&self, rows: Range<usize>) -> Option<Cuts<'_, T>> {
        Some(self.cuts_from(rows))
    }
}
