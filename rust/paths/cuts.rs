//! A path cut into pieces of equal duration, counting one unit between points.

use std::ops::Range;

use super::path::Path;
use super::piece::{Piece, Trim};
use crate::simd::Real;

/// Whole steps and further ticks. A step has as many ticks as the path has pieces, so that no cut
/// is rounded.
type Moment = (usize, usize);

/// Where some points lie in a longer path, of which only they are at hand.
#[derive(Clone, Copy, Debug)]
pub struct Excerpt {
    pub first_point: usize,
    /// The steps of the whole path.
    pub steps: usize,
}

/// Consecutive pieces of one path, as far as they lie within its excerpt.
pub(crate) struct Cuts<'a, T> {
    path: Path<'a, T>,
    first_point: usize,
    ticks: usize,
    tick: f64,
    now: Moment,
    duration: Moment,
    left: usize,
}

impl<'a, T: Real> Cuts<'a, T> {
    /// Those of the `pieces` that are `wanted`, each of which must overlap `path`. `tick` is one
    /// over their number.
    #[inline(always)]
    pub fn new(
        path: Path<'a, T>,
        excerpt: Excerpt,
        (pieces, tick): (usize, f64),
        wanted: Range<usize>,
    ) -> Self {
        let mut cuts = Self {
            path,
            first_point: excerpt.first_point,
            ticks: pieces,
            tick,
            now: (0, 0),
            duration: (excerpt.steps / pieces, excerpt.steps % pieces),
            left: wanted.len(),
        };
        cuts.now = cuts.after(wanted.start);
        cuts
    }

    /// The points that the pieces still to come touch.
    #[inline(always)]
    pub fn span(&self) -> Path<'a, T> {
        self.touched(self.within(self.now), self.within(self.after(self.left)))
    }

    #[inline(always)]
    fn after(&self, pieces: usize) -> Moment {
        let ticks = self.now.1 as u128 + pieces as u128 * self.duration.1 as u128;
        let (steps, ticks) = match usize::try_from(ticks) {
            Ok(ticks) if ticks < self.ticks => (0, ticks),
            Ok(ticks) => (ticks / self.ticks, ticks % self.ticks),
            _ => ((ticks / self.ticks as u128) as usize, (ticks % self.ticks as u128) as usize),
        };
        (self.now.0 + pieces * self.duration.0 + steps, ticks)
    }

    /// The nearest moment of the excerpt.
    #[inline(always)]
    fn within(&self, moment: Moment) -> Moment {
        let last = self.first_point + self.path.points() - 1;
        if moment.0 < self.first_point {
            (self.first_point, 0)
        } else if moment.0 >= last {
            (last, 0)
        } else {
            moment
        }
    }

    #[inline(always)]
    fn touched(&self, start: Moment, end: Moment) -> Path<'a, T> {
        let last = end.0 + usize::from(end.1 > 0);
        self.path.slice(start.0 - self.first_point..last + 1 - self.first_point)
    }
}

impl<'a, T: Real> Iterator for Cuts<'a, T> {
    type Item = Piece<'a, T>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        let (start, ticks) = (self.within(self.now), self.now.1 + self.duration.1);
        let (opens, carry) = (start == self.now, usize::from(ticks >= self.ticks));
        self.now = (self.now.0 + self.duration.0 + carry, ticks - carry * self.ticks);
        let end = self.within(self.now);

        let path = self.touched(start, end);
        let reached = if end.1 > 0 { end.1 } else { self.ticks };
        let (first, last) = match path.points() {
            2 => (reached - start.1, self.ticks),
            _ => (self.ticks - start.1, reached),
        };
        let steps = |ticks: usize| ticks as isize as f64 * self.tick;
        let share = |ticks: usize| if ticks == self.ticks { 1.0 } else { steps(ticks) };
        let trim = Trim { skipped: steps(start.1), first: share(first), last: share(last) };
        let mut piece = Piece { trim, opens, ..Piece::whole(path) };
        piece.total = if opens && end == self.now {
            piece.duration()
        } else {
            self.duration.0 as f64 + steps(self.duration.1)
        };
        Some(piece)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<T: Real> ExactSizeIterator for Cuts<'_, T> {}
