//! The result: one row for each path, at any strides.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::Simd;

use super::grid::{Address, Axis, Grid, Layout};
use crate::error::{Error, Result, require};
use crate::simd::{FiniteWatch, MAX_LANES, Real, Vector, lanes, transpose, zero};

/// A matrix to write to, in which no two entries share memory.
pub struct Rows<'a, T> {
    starts: Grid,
    columns: Axis,
    values: PhantomData<&'a mut T>,
}

impl<'a, T: Real> Rows<'a, T> {
    /// An array with the axes (rows, columns).
    pub fn new(values: &'a mut [T], layout: Layout<2>) -> Result<Self> {
        let (origin, axes) = layout.locate(values.as_mut_ptr(), values.len())?;
        // SAFETY: `locate` found the whole array inside `values`, which is borrowed exclusively.
        unsafe { Self::from_raw(origin, axes.into_iter()) }
    }

    /// The last of `axes` runs along a row.
    ///
    /// # Safety
    /// The values at these axes from `origin` must be writable, and in no other use, for `'a`.
    pub(crate) unsafe fn from_raw(
        origin: Address,
        mut axes: impl DoubleEndedIterator<Item = Axis> + Clone,
    ) -> Result<Self> {
        require(
            !may_overlap(axes.clone(), size_of::<T>()),
            "out has entries that share memory; pass an ordinary array, such as np.empty gives",
        )?;
        let columns = axes.next_back().ok_or(Error::Mismatch("out has no axes"))?;
        Ok(Self { starts: Grid::new(origin, axes), columns, values: PhantomData })
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns.length
    }

    pub(crate) fn check_shape(&self, rows: usize, columns: usize) -> Result<()> {
        let fits = self.starts.count() == rows && self.columns.length == columns;
        require(fits, "out does not have the shape of the result")
    }

    /// # Safety
    /// No entry of the row may be written by two threads, through this handle or another.
    #[inline(always)]
    pub(crate) unsafe fn row(&self, index: usize) -> Row<'_, T> {
        Row { first: self.starts.address(index), columns: self.columns, values: PhantomData }
    }

    /// Writes `values`, a row after the other, to `rows`.
    ///
    /// # Safety
    /// As for [`Rows::row`].
    #[inline(always)]
    pub(crate) unsafe fn copy_rows(&self, rows: Range<usize>, values: &[f64]) -> Result<()> {
        let Axis { length, stride } = self.columns;
        assert!(rows.end <= self.starts.count() && values.len() == rows.len() * length);
        let stride = if length == 1 { self.starts.stride().unwrap_or(stride) } else { stride };
        if self.starts.stride() == Some(stride.wrapping_mul(length as isize)) {
            let (first, columns) =
                (self.starts.address(rows.start), Axis { length: values.len(), stride });
            return Row::<T> { first, columns, values: PhantomData }.copy_from(values);
        }
        for (position, index) in rows.enumerate() {
            // SAFETY: the caller's promise.
            unsafe { self.row(index) }.copy_from(&values[position * length..][..length])?;
        }
        Ok(())
    }

    /// Whether each column's entries lie side by side, as in a table.
    pub(crate) fn is_column_major(&self) -> bool {
        self.starts.stride() == Some(size_of::<T>() as isize)
    }

    /// A stretch of one column of a column-major result, to be written as a row is.
    ///
    /// # Safety
    /// As for [`Rows::row`].
    #[inline(always)]
    pub(crate) unsafe fn down(&self, column: usize, rows: Range<usize>) -> Row<'_, T> {
        assert!(self.is_column_major() && column < self.columns.length);
        assert!(rows.end <= self.starts.count());
        let first = self.starts.address(rows.start).step(column, self.columns.stride);
        let down = Axis { length: rows.len(), stride: size_of::<T>() as isize };
        // The next columns are too far away for the processor to foresee.
        let soon = first.step(2, self.columns.stride);
        soon.prefetch();
        soon.step(rows.len() - 1, down.stride).prefetch();
        Row { first, columns: down, values: PhantomData }
    }
}

/// Conservative, and exact for any slice or transpose of an ordinary array: each axis must step
/// over everything that the axes with smaller strides reach.
fn may_overlap(axes: impl Iterator<Item = Axis> + Clone, value: usize) -> bool {
    let moving = || axes.clone().enumerate().filter(|(_, axis)| axis.length > 1);
    let overlaps = |(position, axis): (usize, Axis)| {
        let stride = axis.stride.unsigned_abs();
        let finer =
            moving().filter(|(i, other)| *i != position && other.stride.unsigned_abs() <= stride);
        let reach = finer.fold(value, |reach, (_, other)| {
            reach.saturating_add((other.length - 1).saturating_mul(other.stride.unsigned_abs()))
        });
        stride < reach
    };
    axes.clone().all(|axis| axis.length > 0) && moving().any(overlaps)
}

/// The right to write one row. Every write checks that the values are finite, which is the only
/// check that the input gets on the fast path: a NaN or an infinity always reaches level 1.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, T> {
    first: Address,
    columns: Axis,
    /// The raw pointer keeps a row on the thread that took it.
    values: PhantomData<(&'a (), *mut T)>,
}

impl<'a, T: Real> Row<'a, T> {
    pub fn of(values: &'a mut [T]) -> Self {
        let columns = Axis { length: values.len(), stride: size_of::<T>() as isize };
        Self { first: Address::of(values.as_mut_ptr()), columns, values: PhantomData }
    }

    /// The columns from `start` on.
    #[inline(always)]
    pub fn from(self, start: usize) -> Self {
        assert!(start <= self.columns.length);
        let columns = Axis { length: self.columns.length - start, ..self.columns };
        Self { first: self.first.step(start, columns.stride), columns, ..self }
    }

    /// Writes `value(0..count)`, in that order, to the first columns.
    #[inline(always)]
    pub fn write(self, count: usize, mut value: impl FnMut(usize) -> T) -> Result<()> {
        assert!(count <= self.columns.length);
        let mut finite = true;
        for index in 0..count {
            let value = value(index);
            finite &= value.is_finite();
            // SAFETY: `index` is below `count`, which is within the row.
            unsafe { self.first.step(index, self.columns.stride).write(value) };
        }
        if finite { Ok(()) } else { Err(Error::Overflow(T::NAME)) }
    }

    /// Writes `values`, of either float type, to the first columns.
    #[inline(always)]
    pub fn copy_from<U: Real>(self, values: &[U]) -> Result<()> {
        let adjacent = size_of::<T>() as isize;
        if self.columns.stride != adjacent || values.len() < 8 {
            return self.write(values.len(), |index| T::from_f64(values[index].to_f64()));
        }
        // The same as two loops that are simple enough to be vectorised.
        assert!(values.len() <= self.columns.length);
        let mut not_finite = 0;
        for value in values {
            not_finite += usize::from(!T::from_f64(value.to_f64()).is_finite());
        }
        for (index, value) in values.iter().enumerate() {
            // SAFETY: `index` is within the row, as asserted.
            unsafe { self.first.step(index, adjacent).write(T::from_f64(value.to_f64())) };
        }
        if not_finite == 0 { Ok(()) } else { Err(Error::Overflow(T::NAME)) }
    }
}

/// Writes lane `l` of `column(0..count)`, of either float type, to the first columns of `rows[l]`.
/// Lanes without a row are checked too, so they must not overflow where the others do not.
#[inline(always)]
pub(crate) fn write_lanes<T: Real, U: Real, S: Simd>(
    simd: S,
    rows: &[Row<T>],
    count: usize,
    column: impl Fn(usize) -> Vector<U, S>,
) -> Result<()> {
    let width = lanes::<U, S>();
    let adjacent = size_of::<T>() as isize;
    assert!(rows.len() <= width && rows.iter().all(|row| count <= row.columns.length));
    let mut watch = FiniteWatch::<U, S>::new();
    let side_by_side = !rows.is_empty() && rows.iter().all(|row| row.columns.stride == adjacent);
    if side_by_side && count >= width {
        // What is written next: further along a long row, or the rows after these short ones.
        let neighbours = matches!(rows, [a, b, ..]
            if b.first.offset_from(a.first).unsigned_abs() < 2 * count * size_of::<T>());
        let ahead = match (count > 64 * width, neighbours) {
            (true, _) => 8 * width,
            (false, true) => count * width,
            (false, false) => count,
        };
        // A lane without a row is written to the first, and then written over.
        let mut firsts = [rows[0].first; MAX_LANES];
        for (first, row) in firsts[..width].iter_mut().zip(rows) {
            *first = row.first;
        }
        for start in 0..count.div_ceil(width) {
            // The last square overlaps the one before it, rather than run past the end.
            let start = (start * width).min(count - width);
            let mut square = [zero(); MAX_LANES];
            let mut part = FiniteWatch::<U, S>::new();
            for (offset, vector) in square[..width].iter_mut().enumerate() {
                *vector = column(start + offset);
                part.see_as::<T>(simd, *vector);
            }
            watch.merge(simd, part);
            transpose::<U, S>(simd, &mut square);
            for lane in (0..width).rev() {
                let address = firsts[lane].step(start, adjacent);
                // SAFETY: these `width` adjacent columns of a row end at or before `count`.
                unsafe { write_adjacent::<T, U, S>(address, square[lane]) };
                address.step(ahead, adjacent).prefetch();
            }
        }
    } else if side_by_side {
        let mut square = [zero(); MAX_LANES];
        for (index, vector) in square[..count].iter_mut().enumerate() {
            *vector = column(index);
            watch.see_as::<T>(simd, *vector);
        }
        let values: &[U] = bytemuck::cast_slice(&square[..width]);
        for (lane, row) in rows.iter().enumerate() {
            for index in (0..width - 1).take_while(|&index| index < count) {
                let value = T::from_f64(values[index * width + lane].to_f64());
                // SAFETY: `index` is below `count`, which is within the row.
                unsafe { row.first.step(index, adjacent).write(value) };
            }
        }
    } else if are_one_column_vector(rows, width) {
        for index in 0..count {
            let (vector, address) =
                (column(index), rows[0].first.step(index, rows[0].columns.stride));
            watch.see_as::<T>(simd, vector);
            // SAFETY: the vector covers column `index` of each row, and `index` is below `count`.
            unsafe { write_adjacent::<T, U, S>(address, vector) };
            address.step(2 * width, adjacent).prefetch();
        }
    } else {
        for index in 0..count {
            let vector = [column(index)];
            watch.see_as::<T>(simd, vector[0]);
            for (row, &value) in rows.iter().zip(bytemuck::cast_slice::<_, U>(&vector)) {
                let address = row.first.step(index, row.columns.stride);
                // SAFETY: `index` is below `count`, which is within the row.
                unsafe { address.write(T::from_f64(value.to_f64())) };
            }
        }
    }
    if watch.all_finite() { Ok(()) } else { Err(Error::Overflow(T::NAME)) }
}

/// # Safety
/// A `T` for each lane must be writable from `first`.
#[inline(always)]
unsafe fn write_adjacent<T: Real, U: Real, S: Simd>(first: Address, vector: Vector<U, S>) {
    if size_of::<T>() == size_of::<U>() {
        // SAFETY: the caller's promise.
        return unsafe { first.write(vector) };
    }
    for (lane, value) in bytemuck::cast_slice::<_, U>(&[vector]).iter().enumerate() {
        // SAFETY: the caller's promise.
        unsafe { first.pointer::<T>().add(lane).write_unaligned(T::from_f64(value.to_f64())) };
    }
}

/// Whether there are `width` rows whose entries lie side by side, as in a Fortran-ordered result.
#[inline(always)]
fn are_one_column_vector<T>(rows: &[Row<T>], width: usize) -> bool {
    let follows = |pair: &[Row<T>]| {
        pair[1].first.offset_from(pair[0].first) == size_of::<T>() as isize
            && pair[1].columns.stride == pair[0].columns.stride
    };
    rows.len() == width && rows.windows(2).all(follows)
}
