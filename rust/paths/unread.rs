//! Steps that the reader leaves to the walk. The smallest walks wait for their own sums, and
//! reading waits for memory: done in one loop, each fills the other's gaps.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::Simd;

use super::grid::Address;
use crate::simd::{
    GATHERED_BYTES, Gathered, MAX_LANES, Real, Vector, can_gather, gather, lanes, zero,
};

/// Whether a walk can read paths of so many `channels`.
pub(crate) const fn can_leave_unread<T: Real, S: Simd>(channels: usize) -> bool {
    can_gather::<T, S>() && GATHERED_BYTES <= 2 * channels * size_of::<T>()
}

/// Rows of a block whose increments are still to be taken from each lane's path.
pub(crate) struct Unread<'a, T> {
    /// Where the first row's step starts. A point for each row follows, with no gaps.
    pub(super) sources: [Address; MAX_LANES],
    pub(super) rows: Range<usize>,
    pub(super) channels: usize,
    /// The bytes from a point to one that is read in the next block.
    pub(super) ahead: isize,
    pub(super) values: PhantomData<&'a T>,
}

impl<T> Unread<'_, T> {
    pub fn channels(&self) -> usize {
        self.channels
    }
}

/// Reads the [`Unread`] rows, in order.
pub(crate) struct Points<'a, T: Real, S: Simd, const CHANNELS: usize> {
    simd: S,
    unread: &'a Unread<'a, T>,
    /// As pointers, they share one register for their offset.
    sources: [*mut T; MAX_LANES],
    rows: (usize, usize),
    ahead: isize,
    last: [Vector<T, S>; CHANNELS],
}

impl<'a, T: Real, S: Simd, const CHANNELS: usize> Points<'a, T, S, CHANNELS> {
    const AT_ONCE: usize = GATHERED_BYTES / size_of::<T>();
    /// The values beyond a point's that are loaded with it. They are fewer than another point's.
    const EXCESS: usize = CHANNELS.next_multiple_of(Self::AT_ONCE) - CHANNELS;

    #[inline(always)]
    pub fn new(simd: S, unread: &'a Unread<T>) -> Self {
        let Unread { sources, ref rows, channels, ahead, .. } = *unread;
        assert!(channels == CHANNELS && can_leave_unread::<T, S>(CHANNELS) && !rows.is_empty());
        let (rows, last) = ((rows.start, rows.len()), [zero(); CHANNELS]);
        let sources = sources.map(Address::pointer);
        let mut points = Self { simd, unread, sources, rows, ahead, last };
        // SAFETY: another point follows the first.
        points.last = unsafe { points.point(0, 0) };
        points
    }

    /// The increments of row `index` of a block, whether they were unread or not.
    ///
    /// # Safety
    /// `row` must have a vector for each of the `LETTERS`.
    #[inline(always)]
    pub unsafe fn increments<const LETTERS: usize>(
        &mut self,
        index: usize,
        row: *const Vector<T, S>,
    ) -> [Vector<T, S>; LETTERS] {
        let row = row.cast::<[Vector<T, S>; LETTERS]>();
        let step = index.wrapping_sub(self.rows.0);
        if step >= self.rows.1 {
            // SAFETY: the caller's promise.
            return unsafe { *row };
        }
        let mut increments = [zero(); LETTERS];
        if LETTERS > CHANNELS {
            // SAFETY: as above. This is time, which is never left unread.
            increments[LETTERS - 1] = unsafe { (*row)[LETTERS - 1] };
        }
        // The lanes take turns.
        let soon = self.unread.sources[step % lanes::<T, S>()].step(1, self.ahead);
        for line in 0..(CHANNELS * size_of::<Vector<T, S>>()).div_ceil(64) {
            soon.step(step * CHANNELS, size_of::<T>() as isize).step(line, 64).prefetch();
        }
        // SAFETY: the step ends at this point, and another precedes it.
        let point = unsafe { self.point(step + 1, Self::EXCESS) };
        for channel in 0..CHANNELS {
            increments[channel] = T::minus(self.simd, point[channel], self.last[channel]);
        }
        self.last = point;
        increments
    }

    /// # Safety
    /// The point must exist, as must `before` values before it and the rest of the excess after it.
    #[inline(always)]
    unsafe fn point(&self, index: usize, before: usize) -> [Vector<T, S>; CHANNELS] {
        let mut point = [zero(); CHANNELS];
        for part in 0..CHANNELS.div_ceil(Self::AT_ONCE) {
            let first = index * CHANNELS - before + part * Self::AT_ONCE;
            let vectors = gather::<T, S>(
                self.simd,
                // SAFETY: the caller's promise.
                #[inline(always)]
                |lane| unsafe {
                    self.sources[lane].wrapping_add(first).cast::<Gathered>().read_unaligned()
                },
            );
            for (offset, &vector) in vectors[..Self::AT_ONCE].iter().enumerate() {
                let channel = (part * Self::AT_ONCE + offset).wrapping_sub(before);
                if channel < CHANNELS {
                    point[channel] = vector;
                }
            }
        }
        point
    }
}
