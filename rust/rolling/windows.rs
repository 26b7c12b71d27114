//! Which windows are asked for, and where each lies.

use std::num::NonZero;
use std::ops::Range;

use crate::error::Result;
use crate::paths::piece::Piece;
use crate::paths::{Batch, Path};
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

/// What tests put in place of the choice of a method, to reach each at small sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(any(test, feature = "twin")), expect(dead_code))]
pub(crate) enum Scan {
    Never,
    /// One block at a time; `stored` is the most heads to keep.
    InRows {
        stored: usize,
    },
    /// A block in each lane. Growing windows are cut into `stored` stretches.
    InLanes {
        stored: usize,
    },
}

/// The windows of all paths, one path after the other, as a batch of their own.
pub(crate) struct Windowed<'a, T> {
    pub(super) paths: &'a dyn Batch<T>,
    pub(super) points: Option<usize>,
    pub(super) step: usize,
    /// The windows before each path, and after the last.
    pub(super) bounds: Vec<usize>,
}

impl<'a, T: Real> Windowed<'a, T> {
    pub fn new(paths: &'a dyn Batch<T>, windows: Windows) -> Result<Self> {
        let mut bounds = with_capacity(paths.count().saturating_add(1))?;
        bounds.push(0usize);
        for index in 0..paths.count() {
            bounds.push(bounds[index].saturating_add(windows.count(paths.path(index).points())));
        }
        Ok(Self {
            paths,
            points: windows.points.map(NonZero::get),
            step: windows.step.get(),
            bounds,
        })
    }

    /// The rows of one path's windows.
    pub(super) fn rows(&self, path: usize) -> Range<usize> {
        self.bounds[path]..self.bounds[path + 1]
    }

    /// The last and longest of one path's growing windows.
    pub(super) fn scanned(&self, path: usize) -> Piece<'_, T> {
        Piece::whole(self.paths.path(path).slice(0..(self.rows(path).len() - 1) * self.step + 1))
    }
}

impl<T: Real> Batch<T> for Windowed<'_, T> {
    fn count(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    fn path(&self, index: usize) -> Path<'_, T> {
        let path = self.bounds.partition_point(|&before| before <= index) - 1;
        let moved = (index - self.bounds[path]) * self.step;
        self.paths.path(path).slice(match self.points {
            Some(points) => moved..moved + points,
            None => 0..moved + 1,
        })
    }

    fn common_points(&self) -> Option<usize> {
        self.points
    }
}
