//! A path's increments, a block of steps at a time, with lead-lag, time and basepoint applied on
//! the way: no augmented copy of the input ever exists.

use std::ops::Range;

use pulp::Simd;

use super::augmentation::{Augmentation, Time};
use super::differences::Sources;
use super::piece::{EvenTime, Piece};
use super::unread::{Unread, can_leave_unread};
use crate::error::{Error, Result};
use crate::simd::{Real, Vector, lanes, zero};

/// Reads one piece per lane into blocks of `[step][channel]` vectors of `U`. Pieces that end early
/// go on with increments of zero, which change nothing.
pub(crate) struct Reader<'a, T: Real, S: Simd, U: Real = T> {
    simd: S,
    sources: Sources<'a, T>,
    augmentation: Augmentation,
    done: usize,
    /// The most steps of the input in a block.
    most: usize,
    before_basepoint: bool,
    time: Option<EvenTime<U, S>>,
    trimmed: bool,
}

impl<'a, T: Real, S: Simd, U: Real> Reader<'a, T, S, U> {
    /// `pieces` has one for each lane, all with the same channels. A block holds at most
    /// `capacity` steps, which must be 3 or more.
    #[inline(always)]
    pub fn new(
        simd: S,
        pieces: &'a [Piece<T>],
        augmentation: Augmentation,
        capacity: usize,
    ) -> Result<Self> {
        assert!(pieces.len() == lanes::<U, S>());
        let mut trimmed = false;
        for piece in pieces {
            // A lone point has no increment to carry a NaN into the result, where it is seen.
            if piece.steps() == 0 && !piece.path.is_finite(pulp::Scalar) {
                return Err(Error::Overflow(T::NAME));
            }
            trimmed |= piece.trim.first * piece.trim.last < 1.0;
        }
        let before_basepoint = augmentation.basepoint;
        let most = (capacity - usize::from(before_basepoint)) >> usize::from(augmentation.lead_lag);
        let time = if augmentation.time == Time::Even { Some(EvenTime::new(pieces)) } else { None };
        let sources = Sources::new(pieces);
        Ok(Self { simd, sources, augmentation, done: 0, most, before_basepoint, time, trimmed })
    }

    /// Fills `block` with the next steps and returns their number, which is 0 at the end. `raw`
    /// is scratch for as many steps of the input.
    #[inline(always)]
    pub fn read(&mut self, block: &mut [Vector<U, S>], raw: &mut [Vector<U, S>]) -> usize {
        self.read_for(false, block, raw).0
    }

    /// The same for a walk that may be able to read some steps itself.
    #[inline(always)]
    pub fn read_for(
        &mut self,
        walk_reads: bool,
        block: &mut [Vector<U, S>],
        raw: &mut [Vector<U, S>],
    ) -> (usize, Option<Unread<'a, U>>) {
        let augmentation = self.augmentation;
        let inputs = self.sources.pieces[0].path.channels();
        let channels = augmentation.channels(inputs);
        let opening = usize::from(std::mem::take(&mut self.before_basepoint));
        if opening == 0 && self.done == self.sources.steps {
            return (0, None);
        }
        if opening == 1 {
            self.first_points(&mut raw[..inputs]);
            augmentation.first_step(&raw[..inputs], zero(), &mut block[..channels]);
        }
        let block = &mut block[opening * channels..];

        let steps = self.done..self.done + self.next_block();
        self.done = steps.end;
        let (mut left, mut unread) = (steps.end..steps.end, None);
        if walk_reads
            && !augmentation.lead_lag
            && can_leave_unread::<U, S>(inputs)
            && let Some(some) = self.sources.unread::<U, S>(&steps, self.trimmed.into(), opening)
        {
            (left, unread) = (some.0, Some(some.1));
        }
        let (target, stride) =
            if augmentation.lead_lag { (&mut *raw, inputs) } else { (&mut *block, channels) };
        for part in [steps.start..left.start, left.end..steps.end] {
            if !part.is_empty() {
                let target = &mut target[(part.start - steps.start) * stride..];
                self.sources.differences::<U, S>(self.simd, part, target, stride);
            }
        }
        if self.trimmed {
            self.trim(steps.clone(), target, stride);
        }
        let simd = self.simd;
        if augmentation.lead_lag {
            let half = U::splat(simd, U::from_f64(0.5));
            let ticks = &mut block[channels - 1..];
            if let Some(time) = &mut self.time {
                time.ticks(simd, steps.clone(), ticks, 2 * channels);
            }
            for step in 0..steps.len() {
                let segments = &mut block[2 * step * channels..];
                augmentation.expand(
                    &raw[step * inputs..][..inputs],
                    (zero(), U::times(simd, segments[channels - 1], half)),
                    #[inline(always)]
                    |change| U::times(simd, change, half),
                    segments,
                );
            }
        } else if let Some(time) = &mut self.time {
            time.ticks(simd, steps.clone(), &mut block[inputs..], channels);
        }
        (opening + steps.len() * augmentation.substeps(), unread)
    }

    /// The last blocks are nearly equal, since a short one pays the whole overhead for little
    /// work. They are whole squares where they can be, which is how columns are read.
    #[inline(always)]
    fn next_block(&self) -> usize {
        let left = self.sources.steps - self.done;
        if left <= self.most || left > 3 * self.most {
            return left.min(self.most);
        }
        let share = if left <= 2 * self.most { left.div_ceil(2) } else { left.div_ceil(3) };
        share.next_multiple_of(8).min(self.most)
    }

    #[inline(always)]
    fn first_points(&self, point: &mut [Vector<U, S>]) {
        let values: &mut [U] = bytemuck::cast_slice_mut(point);
        for (lane, piece) in self.sources.pieces[..lanes::<U, S>()].iter().enumerate() {
            for channel in 0..piece.path.channels() {
                values[channel * lanes::<U, S>() + lane] = U::from_f64(piece.start(channel));
            }
        }
    }

    /// Shortens the pieces' outer steps, where they are among `steps`.
    #[inline(always)]
    fn trim(&self, steps: Range<usize>, block: &mut [Vector<U, S>], stride: usize) {
        let Sources { pieces, fewest_steps, .. } = self.sources;
        let pieces = &pieces[..lanes::<U, S>()];
        // Each step that is a piece's first or last.
        let lasts = fewest_steps.saturating_sub(1).max(steps.start).max(1)..steps.end;
        for step in (steps.start..steps.end.min(1)).chain(lasts) {
            let mut shares = [zero()];
            for (share, piece) in bytemuck::cast_slice_mut(&mut shares).iter_mut().zip(pieces) {
                *share = U::from_f64(piece.share(step));
            }
            for change in &mut block[(step - steps.start) * stride..][..pieces[0].path.channels()] {
                *change = U::times(self.simd, *change, shares[0]);
            }
        }
    }
}
