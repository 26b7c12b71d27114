//! A path's increments, a block of steps at a time, with lead-lag, time and basepoint applied on
//! the way: no augmented copy of the input ever exists.

use std::ops::Range;

use pulp::Simd;

use super::augmentation::{Augmentation, Time};
use super::grid::Address;
use super::piece::{EvenTime, Piece, Trim};
use crate::error::{Error, Result};
use crate::simd::{MAX_LANES, Real, Vector, lanes, transpose, zero};

/// Reads one piece per lane into blocks of `[step][channel]` vectors. Pieces that end early go on
/// with increments of zero, which change nothing.
pub(crate) struct Reader<'a, T: Real, S: Simd> {
    simd: S,
    pieces: &'a [Piece<'a, T>],
    augmentation: Augmentation,
    done: usize,
    steps: usize,
    /// The most steps of the input in a block.
    most: usize,
    before_basepoint: bool,
    time: Option<EvenTime<T, S>>,
    trimmed: bool,
    row_major: bool,
    column_major: bool,
}

impl<'a, T: Real, S: Simd> Reader<'a, T, S> {
    /// `pieces` has one for each lane, all with the same channels. A block holds at most
    /// `capacity` steps, which must be 3 or more.
    #[inline(always)]
    pub fn new(
        simd: S,
        pieces: &'a [Piece<T>],
        augmentation: Augmentation,
        capacity: usize,
    ) -> Result<Self> {
        assert!(pieces.len() == lanes::<T, S>());
        let (mut steps, mut row_major, mut column_major) = (0, true, true);
        for piece in pieces {
            assert!(piece.path.channels() == pieces[0].path.channels());
            // A lone point has no increment to carry a NaN into the result, where it is seen.
            if piece.steps() == 0 && !piece.path.is_finite(pulp::Scalar) {
                return Err(Error::Overflow(T::NAME));
            }
            steps = steps.max(piece.steps());
            row_major &= piece.steps() == 0 || piece.path.is_row_major();
            column_major &= piece.steps() == 0 || piece.path.is_column_major();
        }
        let before_basepoint = augmentation.basepoint;
        let most = (capacity - usize::from(before_basepoint)) >> usize::from(augmentation.lead_lag);
        let time = (augmentation.time == Time::Even).then(|| EvenTime::new(pieces));
        Ok(Self {
            simd,
            pieces,
            augmentation,
            done: 0,
            steps,
            most,
            before_basepoint,
            time,
            trimmed: pieces.iter().any(|piece| piece.trim != Trim::NONE),
            row_major,
            column_major,
        })
    }

    /// Fills `block` with the next steps and returns their number, which is 0 at the end. `raw`
    /// is scratch for as many steps of the input.
    #[inline(always)]
    pub fn read(&mut self, block: &mut [Vector<T, S>], raw: &mut [Vector<T, S>]) -> usize {
        let augmentation = self.augmentation;
        let inputs = self.pieces[0].path.channels();
        let channels = augmentation.channels(inputs);
        let opening = usize::from(std::mem::take(&mut self.before_basepoint));
        if opening == 1 {
            self.first_points(&mut raw[..inputs]);
            augmentation.first_step(&raw[..inputs], zero(), &mut block[..channels]);
        }
        let block = &mut block[opening * channels..];

        let steps = self.done..self.done + self.next_block();
        self.done = steps.end;
        if !steps.is_empty() {
            let (target, stride) =
                if augmentation.lead_lag { (&mut *raw, inputs) } else { (&mut *block, channels) };
            self.differences(steps.clone(), target, stride);
            if self.trimmed {
                self.trim(steps.clone(), target, stride);
            }
        }
        if !augmentation.keeps_steps() {
            let (simd, half) = (self.simd, T::splat(self.simd, T::from_f64(0.5)));
            for step in 0..steps.len() {
                let tick = match &mut self.time {
                    Some(time) => time.tick(simd, steps.start + step),
                    None => zero(),
                };
                if augmentation.lead_lag {
                    augmentation.expand(
                        &raw[step * inputs..][..inputs],
                        (zero(), T::times(simd, tick, half)),
                        #[inline(always)]
                        |change| T::times(simd, change, half),
                        &mut block[2 * step * channels..],
                    );
                } else {
                    block[step * channels + inputs] = tick;
                }
            }
        }
        opening + steps.len() * augmentation.substeps()
    }

    /// The last blocks are nearly equal, since a short one pays the whole overhead for little
    /// work. They are whole squares where they can be, which is how columns are read.
    #[inline(always)]
    fn next_block(&self) -> usize {
        let left = self.steps - self.done;
        if left <= self.most || left > 3 * self.most {
            return left.min(self.most);
        }
        let share = if left <= 2 * self.most { left.div_ceil(2) } else { left.div_ceil(3) };
        share.next_multiple_of(8).min(self.most)
    }

    #[inline(always)]
    fn first_points(&self, point: &mut [Vector<T, S>]) {
        let values: &mut [T] = bytemuck::cast_slice_mut(point);
        for (lane, piece) in self.pieces.iter().enumerate() {
            for channel in 0..piece.path.channels() {
                values[channel * lanes::<T, S>() + lane] = T::from_f64(piece.start(channel));
            }
        }
    }

    /// Shortens the pieces' outer steps, where they are among `steps`.
    #[inline(always)]
    fn trim(&self, steps: Range<usize>, block: &mut [Vector<T, S>], stride: usize) {
        let values: &mut [T] = bytemuck::cast_slice_mut(block);
        for (lane, piece) in self.pieces.iter().enumerate() {
            let last = piece.steps().wrapping_sub(1);
            for (step, share) in [(0, piece.trim.first), (last, piece.trim.last)] {
                for channel in 0..if steps.contains(&step) { piece.path.channels() } else { 0 } {
                    let place = ((step - steps.start) * stride + channel) * lanes::<T, S>() + lane;
                    values[place] = values[place] * T::from_f64(share);
                }
            }
        }
    }

    /// Writes the input's increments over `steps` to `block[step * stride + channel]`.
    #[inline(always)]
    fn differences(&self, steps: Range<usize>, block: &mut [Vector<T, S>], stride: usize) {
        let width = lanes::<T, S>();
        let pieces = &self.pieces[..width];
        let channels = pieces[0].path.channels();
        let left = |piece: &Piece<T>| piece.steps().saturating_sub(steps.start).min(steps.len());

        // Vectors take the steps that all unfinished pieces have. A finished piece's lane
        // subtracts an unfinished one's values from themselves.
        let (mut common, mut longest) = (steps.len(), &pieces[0]);
        for piece in pieces {
            if piece.steps() > steps.start {
                (common, longest) = (common.min(piece.steps() - steps.start), piece);
            }
        }
        let (runs, length, spacing) = match (self.row_major, self.column_major) {
            (true, _) if common * channels >= width => (1, common * channels, channels),
            (_, true) if common >= width => (channels, common, 1),
            _ => (0, 0, 0),
        };
        // What is read next is the next block or, in an array, the start of the next paths.
        let (first, last) = (&pieces[0].path, &pieces[width - 1].path);
        let next = if steps.end < self.steps {
            first.address(steps.end, 0)
        } else {
            last.first.step(1, pieces[1 % width].path.first.offset_from(first.first))
        };
        let ahead = next.offset_from(first.address(steps.start, 0));
        for run in 0..runs {
            let mut sources = [[Address::default(); 2]; MAX_LANES];
            for (source, piece) in sources.iter_mut().zip(pieces) {
                let unfinished = piece.steps() > steps.start;
                let path = if unfinished { &piece.path } else { &longest.path };
                let from = path.address(steps.start, run);
                *source = [from, from.step(unfinished.into(), path.points.stride)];
            }
            // SAFETY: each source is followed by `common` more points of its path, and the run
            // covers adjacent values of those.
            unsafe {
                transposed_differences::<T, S>(
                    self.simd,
                    &sources,
                    length,
                    (spacing, stride),
                    ahead,
                    &mut block[run..],
                );
            }
        }

        let done = if runs == 0 { 0 } else { common };
        if done < steps.len() {
            let block = &mut block[done * stride..steps.len() * stride];
            block.fill(zero());
            let values: &mut [T] = bytemuck::cast_slice_mut(block);
            for (lane, piece @ Piece { path, .. }) in pieces.iter().enumerate() {
                for channel in 0..if left(piece) > done { channels } else { 0 } {
                    let mut address = path.address(steps.start + done, channel);
                    // SAFETY: the piece has this point, and `left(piece) - done` more.
                    let mut previous: T = unsafe { address.read() };
                    for step in 0..left(piece) - done {
                        address = address.step(1, path.points.stride);
                        // SAFETY: as above.
                        let value: T = unsafe { address.read() };
                        values[(step * stride + channel) * width + lane] = value - previous;
                        previous = value;
                    }
                }
            }
        }
    }
}

/// For `i` in `0..length`, puts `to[i] - from[i]` of each lane's `[from, to]` in
/// `block[i / spacing * stride + i % spacing]`, and prefetches what lies `ahead` bytes on.
///
/// # Safety
/// `length` is at least the number of lanes, and that many adjacent values must be readable from
/// each lane's two addresses.
#[inline(always)]
unsafe fn transposed_differences<T: Real, S: Simd>(
    simd: S,
    sources: &[[Address; 2]; MAX_LANES],
    length: usize,
    (spacing, stride): (usize, usize),
    ahead: isize,
    block: &mut [Vector<T, S>],
) {
    let (width, value) = (lanes::<T, S>(), size_of::<T>() as isize);
    for start in (0..length).step_by(width) {
        // The last square overlaps the one before it, rather than run past the end.
        let start = start.min(length - width);
        let mut square = [zero(); MAX_LANES];
        for (vector, [from, to]) in square[..width].iter_mut().zip(sources) {
            from.step(start, value).step(1, ahead).prefetch();
            // SAFETY: these vectors end at or before `length`.
            let (from, to) =
                unsafe { (from.step(start, value).read(), to.step(start, value).read()) };
            *vector = T::minus(simd, to, from);
        }
        transpose::<T, S>(simd, &mut square);
        if spacing == stride {
            for (target, &vector) in block[start..start + width].iter_mut().zip(&square[..width]) {
                *target = vector;
            }
        } else if spacing == 1 {
            for offset in 0..width {
                block[(start + offset) * stride] = square[offset];
            }
        } else {
            let (step, mut channel) =
                (start as u32 / spacing as u32, start as u32 % spacing as u32);
            let mut row = step as usize * stride;
            for &vector in &square[..width] {
                block[row + channel as usize] = vector;
                channel += 1;
                if channel == spacing as u32 {
                    (row, channel) = (row + stride, 0);
                }
            }
        }
    }
}
