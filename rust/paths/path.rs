//! One path in the caller's memory.

use std::marker::PhantomData;
use std::ops::Range;

use super::grid::{Address, Axis};
use crate::simd::Real;

/// One path. It always has a point, and every value that it names can be read for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct Path<'a, T> {
    pub(super) first: Address,
    pub(super) points: Axis,
    pub(super) channels: Axis,
    /// Where each channel is an array of its own, their offsets from `first`; otherwise empty.
    pub(super) columns: &'a [isize],
    pub(super) values: PhantomData<&'a T>,
}

impl<'a, T: Real> Path<'a, T> {
    /// # Safety
    /// The values at these axes from `first` must stay readable for as long as the path lives.
    pub unsafe fn from_raw(first: Address, points: Axis, channels: Axis) -> Self {
        Self { first, points, channels, columns: &[], values: PhantomData }
    }

    pub fn points(&self) -> usize {
        self.points.length
    }

    pub fn channels(&self) -> usize {
        self.channels.length
    }

    #[inline(always)]
    pub fn slice(&self, points: Range<usize>) -> Self {
        assert!(points.start < points.end && points.end <= self.points());
        let first = self.first.step(points.start, self.points.stride);
        Self { first, points: Axis { length: points.len(), ..self.points }, ..*self }
    }

    #[inline(always)]
    pub fn value(&self, point: usize, channel: usize) -> T {
        assert!(point < self.points() && channel < self.channels());
        // SAFETY: the value is one of the path's.
        unsafe { self.address(point, channel).read() }
    }

    /// All values, point after point, if that is how they lie and they are aligned.
    pub fn as_slice(&self) -> Option<&'a [T]> {
        // NumPy gives an axis of one point any stride.
        let lone = self.points() == 1
            && self.columns.is_empty()
            && self.channels.stride == size_of::<T>() as isize;
        let fits = (lone || self.is_row_major()) && self.first.misalignment(align_of::<T>()) == 0;
        // SAFETY: the path's values are adjacent and aligned, and can be read for `'a`.
        fits.then(|| unsafe { self.first.slice(self.points() * self.channels()) })
    }

    /// What one channel gains in each step, subtracted in `f64`.
    #[inline(always)]
    pub fn changes(&self, channel: usize) -> impl Iterator<Item = f64> {
        let mut previous = self.value(0, channel).to_f64();
        let (first, stride) = (self.address(0, channel), self.points.stride);
        (1..self.points()).map(move |point| {
            // SAFETY: the point and, as `value` asserted, the channel are the path's.
            let value = unsafe { first.step(point, stride).read::<T>() }.to_f64();
            value - std::mem::replace(&mut previous, value)
        })
    }

    #[inline(always)]
    pub(super) fn address(&self, point: usize, channel: usize) -> Address {
        let point = self.first.step(point, self.points.stride);
        match self.columns.get(channel) {
            Some(&offset) => point.step(1, offset),
            None => point.step(channel, self.channels.stride),
        }
    }

    /// Whether all values lie side by side, point after point.
    #[inline(always)]
    pub(super) fn is_row_major(&self) -> bool {
        let value = size_of::<T>() as isize;
        self.points.stride == value.wrapping_mul(self.channels() as isize)
            && (self.channels() == 1 || self.columns.is_empty() && self.channels.stride == value)
    }

    /// Whether each channel's values lie side by side.
    #[inline(always)]
    pub(super) fn is_column_major(&self) -> bool {
        self.points.stride == size_of::<T>() as isize
    }
}
