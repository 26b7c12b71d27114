//! The differences of successive points, turned from a row for each path into a lane for each.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::Simd;

use super::grid::Address;
use super::piece::Piece;
use super::unread::Unread;
use crate::simd::{MAX_LANES, Real, Vector, lanes, transpose, vectorized, zero};

/// Places in a block are found by multiplying with a fraction, which is exact for this many.
const MAX_PLACES: usize = 1 << 20;
const FRACTION_BITS: u32 = 2 * MAX_PLACES.ilog2();

/// Fewer steps do not repay leaving them to the walk.
const FEWEST_UNREAD: usize = 16;

/// One piece for each lane, all with the same channels, and how their values lie.
pub(super) struct Sources<'a, T> {
    pub pieces: &'a [Piece<'a, T>],
    /// The most steps of any piece.
    pub steps: usize,
    pub fewest_steps: usize,
    row_major: bool,
    column_major: bool,
}

impl<'a, T: Real> Sources<'a, T> {
    #[inline(always)]
    pub fn new(pieces: &'a [Piece<T>]) -> Self {
        let (mut steps, mut row_major, mut column_major) = (0, true, true);
        let mut fewest_steps = usize::MAX;
        for piece in pieces {
            assert!(piece.path.channels() == pieces[0].path.channels());
            (steps, fewest_steps) = (steps.max(piece.steps()), fewest_steps.min(piece.steps()));
            row_major &= piece.steps() == 0 || piece.path.is_row_major();
            column_major &= piece.steps() == 0 || piece.path.is_column_major();
        }
        Self { pieces, steps, fewest_steps, row_major, column_major }
    }

    /// The bytes to what is read after `steps`: the next block or, in an array, the next paths.
    #[inline(always)]
    fn ahead(&self, steps: &Range<usize>) -> isize {
        let pieces = self.pieces;
        let (first, last) = (&pieces[0].path, &pieces[pieces.len() - 1].path);
        let next = match pieces.get(1) {
            Some(second) if steps.end + 2 >= self.steps => {
                last.first.step(1, second.path.first.offset_from(first.first))
            }
            _ => first.address(steps.end, 0),
        };
        next.offset_from(first.address(steps.start, 0))
    }

    /// Those of `steps` that a walk could read, and the same as the rows of a block in which
    /// `steps` start at `row`. All lanes have them, and they are not among a piece's `outer` ones.
    #[inline(always)]
    pub fn unread<U: Real, S: Simd>(
        &self,
        steps: &Range<usize>,
        outer: usize,
        row: usize,
    ) -> Option<(Range<usize>, Unread<'a, U>)> {
        let left = steps.start.max(outer)..steps.end.min(self.fewest_steps.saturating_sub(outer));
        if size_of::<T>() != size_of::<U>() || !self.row_major || left.len() < FEWEST_UNREAD {
            return None;
        }
        let mut sources = [Address::default(); MAX_LANES];
        for (source, piece) in sources.iter_mut().zip(&self.pieces[..lanes::<U, S>()]) {
            *source = piece.path.first.step(left.start, piece.path.points.stride);
        }
        let rows = left.start - steps.start + row..left.end - steps.start + row;
        let (channels, ahead) = (self.pieces[0].path.channels(), self.ahead(steps));
        Some((left, Unread { sources, rows, channels, ahead, values: PhantomData }))
    }

    /// Writes the increments over `steps` to `block[step * stride + channel]`. The stride is the
    /// number of channels, or one more.
    #[inline(always)]
    pub fn differences<U: Real, S: Simd>(
        &self,
        simd: S,
        steps: Range<usize>,
        block: &mut [Vector<U, S>],
        stride: usize,
    ) {
        let width = lanes::<U, S>();
        let (pieces, block) = (&self.pieces[..width], &mut block[..steps.len() * stride]);
        let channels = pieces[0].path.channels();
        assert!(stride == channels || stride == channels + 1);

        // Vectors take the steps that all unfinished pieces have. A finished piece's lane repeats
        // an unfinished one's, until it is cleared below.
        let (mut common, mut unfinished) = (steps.len(), &pieces[0]);
        for piece in pieces {
            if piece.steps() > steps.start {
                (common, unfinished) = (common.min(piece.steps() - steps.start), piece);
            }
        }
        let (runs, spacing) = match (self.row_major, self.column_major) {
            _ if block.len() > MAX_PLACES => (0, 0),
            (true, _) if common * channels >= width => (1, channels),
            (_, true) if common >= width => (channels, 1),
            _ => (0, 0),
        };
        let ahead = self.ahead(&steps);
        for run in 0..runs {
            let mut sources = [Address::default(); MAX_LANES];
            for (source, piece) in sources.iter_mut().zip(pieces) {
                let piece = if piece.steps() > steps.start { piece } else { unfinished };
                *source = piece.path.address(steps.start, run);
            }
            let block = &mut block[run..run + (common - 1) * stride + spacing];
            // SAFETY: each source is followed by `common` more points of its path, and the run
            // covers `spacing` adjacent values of each, which the next point's follow.
            unsafe {
                transposed::<T, U, S>(simd, &sources, common, (spacing, stride), ahead, block);
            }
        }

        // The rest is read value by value, lane by lane.
        let done = if runs == 0 { 0 } else { common };
        if done == steps.len() && self.fewest_steps > steps.start {
            return;
        }
        block[done * stride..].fill(zero());
        let values: &mut [U] = bytemuck::cast_slice_mut(block);
        for (lane, piece @ Piece { path, .. }) in pieces.iter().enumerate() {
            let left = piece.steps().saturating_sub(steps.start).min(steps.len());
            for place in 0..if left == 0 { done * stride } else { 0 } {
                values[place * width + lane] = U::ZERO;
            }
            for channel in 0..if left > done { channels } else { 0 } {
                let mut address = path.address(steps.start + done, channel);
                // SAFETY: the piece has this point, and `left - done` more.
                let mut previous = unsafe { read::<T, U, pulp::Scalar>(address) };
                for step in done..left {
                    address = address.step(1, path.points.stride);
                    // SAFETY: as above.
                    let value = unsafe { read::<T, U, pulp::Scalar>(address) };
                    values[(step * stride + channel) * width + lane] =
                        bytemuck::cast(U::minus(pulp::Scalar, value, previous));
                    previous = value;
                }
            }
        }
    }
}

/// A vector of `U` from adjacent values of `T`.
///
/// # Safety
/// A `T` for each lane must be readable from `first`.
#[inline(always)]
unsafe fn read<T: Real, U: Real, S: Simd>(first: Address) -> Vector<U, S> {
    if size_of::<T>() == size_of::<U>() {
        // SAFETY: the caller's promise.
        return unsafe { first.read() };
    }
    let mut vector = [zero()];
    for (lane, value) in bytemuck::cast_slice_mut::<_, U>(&mut vector).iter_mut().enumerate() {
        // SAFETY: the caller's promise.
        let narrow: T = unsafe { first.pointer::<T>().add(lane).read_unaligned() };
        *value = U::from_f64(narrow.to_f64());
    }
    vector[0]
}

/// For `i` in `0..steps * spacing`, puts `source[i + spacing] - source[i]` of each lane's source in
/// `block[i * stride / spacing]`, and prefetches what lies `ahead` bytes on.
///
/// # Safety
/// Those are at least as many differences as there are lanes, and their values must be readable.
/// `block` must end with the last of those places, and have at most [`MAX_PLACES`].
#[inline(never)]
unsafe fn transposed<T: Real, U: Real, S: Simd>(
    simd: S,
    sources: &[Address; MAX_LANES],
    steps: usize,
    (spacing, stride): (usize, usize),
    ahead: isize,
    block: &mut [Vector<U, S>],
) {
    let (first, length) = (block.as_mut_ptr(), steps * spacing);
    macro_rules! squares {
        ($place:expr) => {{
            // A copy stays in registers.
            let sources: [Address; MAX_LANES] = *sources;
            let (width, value, mut start) = (lanes::<U, S>(), size_of::<T>() as isize, 0);
            loop {
                let mut square = [zero(); MAX_LANES];
                for (vector, source) in square[..width].iter_mut().zip(&sources) {
                    let from = source.step(start, value);
                    from.step(1, ahead).prefetch();
                    // SAFETY: these differences end at or before `length`.
                    *vector = unsafe {
                        let to = read::<T, U, S>(from.step(spacing, value));
                        U::minus(simd, to, read::<T, U, S>(from))
                    };
                }
                transpose::<U, S>(simd, &mut square);
                for (offset, &vector) in square[..width].iter().enumerate() {
                    // SAFETY: this is the place of a difference below `length`.
                    unsafe { first.add($place(start + offset)).write(vector) };
                }
                if start + width == length {
                    break;
                }
                // The last square overlaps the one before it, rather than run past the end.
                start = (start + width).min(length - width);
            }
        }};
    }
    vectorized(
        simd,
        #[inline(always)]
        move || {
            if stride == spacing {
                return squares!(|i| i);
            }
            let ratio = ((stride as u64) << FRACTION_BITS).div_ceil(spacing as u64);
            squares!(|i| ((i as u64 * ratio) >> FRACTION_BITS) as usize)
        },
    );
}
