//! Reads a row of values into each lane.

use pulp::Simd;

use crate::paths::Path;
use crate::paths::grid::Address;
use crate::simd::{MAX_LANES, Real, Vector, lanes, load, transpose, vectorized, zero};

/// Longer rows would leave the cache before their turn, and the processor foresees them itself.
const MOST_PREFETCHED: usize = 2048;

/// Puts the channels of the one point of `row(lane)` at the start of `out`. The lanes from `count`
/// on repeat the first.
#[inline(never)]
pub(super) fn read_lanes<'a, T: Real, S: Simd>(
    simd: S,
    count: usize,
    row: &dyn Fn(usize) -> Path<'a, T>,
    out: &mut [Vector<T, S>],
) {
    let width = lanes::<T, S>();
    let row = |lane| row(if lane < count { lane } else { 0 });
    let out = &mut out[..row(0).channels()];
    let mut slices: [&[T]; MAX_LANES] = [&[]; MAX_LANES];
    for (lane, slice) in slices[..width].iter_mut().enumerate() {
        *slice = row(lane).as_slice().unwrap_or_default();
    }
    if slices[..width].iter().any(|slice| slice.len() < width) {
        let (size, values) = (out.len(), bytemuck::cast_slice_mut(out));
        for lane in 0..width {
            let row = row(lane);
            (0..size).for_each(|index| values[index * width + lane] = row.value(0, index));
        }
        return;
    }
    // In an array, the rows that are read next follow these.
    let address = |lane: usize| Address::of(slices[lane % width].as_ptr());
    let ahead = if out.len() <= MOST_PREFETCHED { address(1).offset_from(address(0)) } else { 0 };
    vectorized(
        simd,
        #[inline(always)]
        || {
            for start in (0..out.len()).step_by(width) {
                // The last square overlaps the one before it, rather than run past the end.
                let start = start.min(out.len() - width);
                let mut square = [zero(); MAX_LANES];
                for lane in 0..width {
                    square[lane] = load(slices[lane], start);
                    address(lane)
                        .step(start, size_of::<T>() as isize)
                        .step(width, ahead)
                        .prefetch();
                }
                transpose::<T, S>(simd, &mut square);
                out[start..start + width].copy_from_slice(&square[..width]);
            }
        },
    );
}
