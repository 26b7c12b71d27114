//! The outer product, of which Chen's identity is made.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::simd::{Real, lanes, load, store};

/// `target[u · right.len() + v] = base[the same] + left[u] · right[v]`, in place without a `base`.
#[inline(always)]
pub(super) fn add_outer<S: Simd, L: Simd>(
    (simd, each): (S, L),
    target: &mut [L::f64s],
    base: Option<&[L::f64s]>,
    left: &[L::f64s],
    right: &[L::f64s],
) {
    if lanes::<f64, L>() == 1 {
        let (target, base) = (cast_slice_mut(target), base.map(cast_slice));
        return along_words::<f64, S>(simd, target, base, cast_slice(left), cast_slice(right));
    }
    // A row of a length that the compiler knows stays in registers.
    match *right {
        [a, b] => in_lanes(each, target, base, left, &[a, b]),
        [a, b, c] => in_lanes(each, target, base, left, &[a, b, c]),
        [a, b, c, d] => in_lanes(each, target, base, left, &[a, b, c, d]),
        [a, b, c, d, e] => in_lanes(each, target, base, left, &[a, b, c, d, e]),
        _ => in_lanes(each, target, base, left, right),
    }
}

#[inline(always)]
fn in_lanes<L: Simd>(
    each: L,
    target: &mut [L::f64s],
    base: Option<&[L::f64s]>,
    left: &[L::f64s],
    right: &[L::f64s],
) {
    let count = left.len() * right.len();
    let target = target[..count].as_mut_ptr();
    let base = base.map_or(target.cast_const(), |base| base[..count].as_ptr());
    for (row, &factor) in left.iter().enumerate() {
        // A closure can be given an attribute only as an argument.
        let add = std::convert::identity(
            #[inline(always)]
            |column: usize, value| {
                let entry = row * right.len() + column;
                // SAFETY: `entry` is below `count`, and both pointers are to that many vectors.
                unsafe {
                    *target.add(entry) = each.mul_add_e_f64s(factor, value, *base.add(entry))
                };
            },
        );
        let (fours, rest) = right.as_chunks::<4>();
        for (four, values) in fours.iter().enumerate() {
            for (offset, &value) in values.iter().enumerate() {
                add(4 * four + offset, value);
            }
        }
        for (offset, &value) in rest.iter().enumerate() {
            add(4 * fours.len() + offset, value);
        }
    }
}

/// The same for one signature.
#[inline(always)]
pub(crate) fn along_words<T: Real, S: Simd>(
    simd: S,
    target: &mut [T],
    base: Option<&[T]>,
    left: &[T],
    right: &[T],
) {
    let (length, width) = (right.len(), lanes::<T, S>());
    match length {
        2 => return add_short_rows::<T, 2>(target, base, left, right),
        3 => return add_short_rows::<T, 3>(target, base, left, right),
        4 => return add_short_rows::<T, 4>(target, base, left, right),
        5 => return add_short_rows::<T, 5>(target, base, left, right),
        6 => return add_short_rows::<T, 6>(target, base, left, right),
        7 => return add_short_rows::<T, 7>(target, base, left, right),
        _ => {}
    }
    for (position, &factor) in left.iter().enumerate() {
        let row = &mut target[position * length..][..length];
        let base = base.map(|base| &base[position * length..][..length]);
        if length < width {
            for column in 0..length {
                row[column] = base.unwrap_or(row)[column] + factor * right[column];
            }
            continue;
        }
        // The last vector overlaps the one before it, so it is summed before anything is stored.
        let (factor, last) = (T::splat(simd, factor), length - width);
        let end = T::mul_add(simd, factor, load(right, last), load(base.unwrap_or(row), last));
        let mut start = 0;
        while start < last {
            let sum =
                T::mul_add(simd, factor, load(right, start), load(base.unwrap_or(row), start));
            store(row, start, sum);
            start += width;
        }
        store(row, last, end);
    }
}

/// Rows of a length that the compiler knows become single instructions.
#[inline(always)]
fn add_short_rows<T: Real, const LENGTH: usize>(
    target: &mut [T],
    base: Option<&[T]>,
    left: &[T],
    right: &[T],
) {
    let right = right.as_chunks::<LENGTH>().0[0];
    let rows = &mut target.as_chunks_mut::<LENGTH>().0[..left.len()];
    let base = base.map(|base| &base.as_chunks::<LENGTH>().0[..left.len()]);
    for (position, &factor) in left.iter().enumerate() {
        let mut sums = base.unwrap_or(rows)[position];
        for column in 0..LENGTH {
            sums[column] += factor * right[column];
        }
        rows[position] = sums;
    }
}
