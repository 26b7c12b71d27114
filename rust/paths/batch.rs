//! Many paths: in an array, end to end, in a table's columns or in a list.

use std::ops::Range;

use super::cuts::Cuts;
use super::grid::{Address, Axis, Grid, Layout};
use super::path::Path;
use super::piece::Piece;
use crate::error::{Error, Result, require};
use crate::runtime::memory::{collected, with_capacity};
use crate::simd::Real;

/// Paths that can be looked up by number: the caller's, or the windows or pieces cut from them.
pub(crate) trait Batch<T>: Sync {
    fn count(&self) -> usize;
    fn path(&self, index: usize) -> Path<'_, T>;
    /// What a row is the signature of: all of its path, unless that was cut between two points.
    #[inline(always)]
    fn piece(&self, index: usize) -> Piece<'_, T>
    where
        T: Real,
    {
        Piece::whole(self.path(index))
    }
    /// Appends the pieces of several rows, for less than each would cost alone.
    fn pieces<'s>(&'s self, rows: Range<usize>, pieces: &mut Vec<Piece<'s, T>>)
    where
        T: Real,
    {
        pieces.extend(rows.map(
            #[inline(always)]
            |index| self.piece(index),
        ));
    }
    /// The most points of any path, if all are known to have about as many.
    fn common_points(&self) -> Option<usize>;
    /// These paths as one, if they have equal lengths and each starts where the last one ends.
    fn end_to_end(&self, _paths: Range<usize>) -> Option<Path<'_, T>> {
        None
    }
    /// If the rows are pieces, as many of these as belong to the same path as the first.
    fn cuts(&self, _rows: Range<usize>) -> Option<Cuts<'_, T>> {
        None
    }
}

/// A batch of paths with the same channels, read where they lie.
pub struct Paths<'a, T> {
    channels: usize,
    arrangement: Arrangement<'a, T>,
}

enum Arrangement<'a, T> {
    /// Paths like `model`, which start at the addresses of a grid.
    Array { starts: Grid, model: Path<'a, T> },
    /// Consecutive stretches of one long path; `bounds` has one entry more than there are paths.
    Packed { whole: Path<'a, T>, columns: Vec<isize>, bounds: Vec<usize> },
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    List(Vec<Path<'a, T>>),
}

impl<'a, T: Real> Paths<'a, T> {
    /// An array with the axes (paths, points, channels).
    pub fn array(values: &'a [T], layout: Layout<3>) -> Result<Self> {
        let (origin, [paths, points, channels]) = layout.locate(values.as_ptr(), values.len())?;
        // SAFETY: `locate` found the whole array inside `values`.
        unsafe { Self::from_grid(Grid::new(origin, [paths].into_iter()), points, channels) }
    }

    /// Paths laid end to end in an array with the axes (points, channels).
    pub fn packed(values: &'a [T], layout: Layout<2>, lengths: &[usize]) -> Result<Self> {
        let (origin, [points, channels]) = layout.locate(values.as_ptr(), values.len())?;
        // SAFETY: `locate` found the whole array inside `values`.
        let whole = unsafe { Path::from_raw(origin, points, channels) };
        Self::from_packed(whole, Vec::new(), lengths.iter().copied())
    }

    /// Paths laid end to end in a table with one slice for each channel.
    pub fn columns(columns: &[&'a [T]], lengths: &[usize]) -> Result<Self> {
        let column = |values: &&[T]| {
            let stride = size_of::<T>() as isize;
            (Address::of(values.as_ptr()), Axis { length: values.len(), stride })
        };
        // SAFETY: each column is a slice that lives for `'a`.
        unsafe {
            Self::from_columns(&collected(columns.iter().map(column))?, lengths.iter().copied())
        }
    }

    /// # Safety
    /// From each of `starts`, the values at these axes must stay readable for `'a`.
    pub(crate) unsafe fn from_grid(starts: Grid, points: Axis, channels: Axis) -> Result<Self> {
        if points.length == 0 && starts.count() > 0 {
            return Err(Error::EmptyPath(0));
        }
        // SAFETY: the model is moved to one of `starts` before it is read.
        let model = unsafe { Path::from_raw(Address::default(), points, channels) };
        Self::new(channels.length, Arrangement::Array { starts, model })
    }

    /// # Safety
    /// The values along each column's axis must stay readable for `'a`.
    pub(crate) unsafe fn from_columns(
        columns: &[(Address, Axis)],
        lengths: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self> {
        let &(first, points) = columns.first().ok_or(Error::Mismatch("there are no columns"))?;
        let alike = |axis: &Axis| {
            axis.length == points.length && (axis.stride == points.stride || axis.length < 2)
        };
        require(columns.iter().all(|c| alike(&c.1)), "the columns differ in length or stride")?;
        let offsets = collected(columns.iter().map(|column| column.0.offset_from(first)))?;
        // SAFETY: the offsets lead from the first column to each of the others.
        let whole =
            unsafe { Path::from_raw(first, points, Axis { length: columns.len(), stride: 0 }) };
        Self::from_packed(whole, offsets, lengths)
    }

    pub(crate) fn from_packed(
        whole: Path<'a, T>,
        columns: Vec<isize>,
        lengths: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self> {
        let mut bounds = with_capacity(lengths.len() + 1)?;
        let mut end = 0usize;
        bounds.push(end);
        for (path, length) in lengths.enumerate() {
            if length == 0 {
                return Err(Error::EmptyPath(path));
            }
            end = end.saturating_add(length);
            bounds.push(end);
        }
        require(end == whole.points(), "the lengths do not add up to the number of points")?;
        Self::new(whole.channels(), Arrangement::Packed { whole, columns, bounds })
    }

    #[cfg(feature = "python")]
    pub(crate) fn from_list(paths: Vec<Path<'a, T>>) -> Result<Self> {
        if let Some(path) = paths.iter().position(|path| path.points() == 0) {
            return Err(Error::EmptyPath(path));
        }
        let channels = paths.first().map_or(0, Path::channels);
        require(paths.iter().all(|p| p.channels() == channels), "the paths differ in channels")?;
        Self::new(channels, Arrangement::List(paths))
    }

    fn new(channels: usize, arrangement: Arrangement<'a, T>) -> Result<Self> {
        require(channels > 0, "a path needs at least one channel")?;
        Ok(Self { channels, arrangement })
    }

    pub fn channels(&self) -> usize {
        self.channels
    }
}

impl<T: Real> Batch<T> for Paths<'_, T> {
    fn count(&self) -> usize {
        match &self.arrangement {
            Arrangement::Array { starts, .. } => starts.count(),
            Arrangement::Packed { bounds, .. } => bounds.len() - 1,
            Arrangement::List(paths) => paths.len(),
        }
    }

    #[inline(always)]
    fn path(&self, index: usize) -> Path<'_, T> {
        match &self.arrangement {
            Arrangement::Array { starts, model } => Path { first: starts.address(index), ..*model },
            Arrangement::Packed { whole, columns, bounds } => {
                Path { columns, ..whole.slice(bounds[index]..bounds[index + 1]) }
            }
            Arrangement::List(paths) => paths[index],
        }
    }

    fn common_points(&self) -> Option<usize> {
        match &self.arrangement {
            Arrangement::Array { model, .. } => Some(model.points()),
            _ => None,
        }
    }

    fn end_to_end(&self, paths: Range<usize>) -> Option<Path<'_, T>> {
        let Arrangement::Array { starts, model } = &self.arrangement else { return None };
        let Axis { length, stride } = model.points;
        let adjoin = starts.stride()? == stride.checked_mul(isize::try_from(length).ok()?)?;
        assert!(paths.start < paths.end && paths.end <= starts.count());
        let points = Axis { length: length.checked_mul(paths.len())?, stride };
        adjoin.then(|| Path { first: starts.address(paths.start), points, ..*model })
    }
}
