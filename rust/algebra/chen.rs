//! Chen's identity: the signature of one path followed by another is the product of theirs,
//! `S[w] = Σ A[u]·B[v]` over the splits `w = uv`.
//!
//! Level by level that is a sum of outer products. Levels are updated from the top down, so each
//! still sees the old lower ones.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::Real;
use crate::words::Words;

/// The end of a path at which something is joined to it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Front,
    Back,
}

/// Turns `first` into the signature of its path followed by `second`'s.
#[inline(never)]
pub(crate) fn concatenate<T: Real, S: Simd>(
    simd: S,
    words: &Words,
    first: &mut [T],
    second: &[T],
    worker: &mut Worker,
) -> Result<()> {
    simd.vectorize(
        #[inline(always)]
        || {
            for level in (1..=words.order()).rev() {
                let (lower, rest) = first.split_at_mut(words.level(level).start);
                let target = &mut rest[..words.count(level)];
                add_outer(target, &[T::from_f64(1.0)], &second[words.level(level)]);
                for split in 1..level {
                    add_outer(
                        target,
                        &lower[words.level(split)],
                        &second[words.level(level - split)],
                    );
                    worker.spend(20.0 + target.len() as f64)?;
                }
            }
            worker.spend(20.0 + words.channels() as f64)
        },
    )
}

/// The values that [`extend`] needs as scratch.
pub(crate) fn extension_scratch(words: &Words) -> usize {
    words.channels() + 2 * words.count(words.order().max(2) - 1)
}

/// Joins one straight segment to the path whose signature is `signature`, by Horner's scheme:
/// level 3 gains `((z/3 + S1)·z/2 + S2)·z` at the back, and the mirror image at the front.
#[inline(never)]
pub(crate) fn extend<T: Real, S: Simd>(
    simd: S,
    words: &Words,
    signature: &mut [T],
    (end, increment): (End, &[T]),
    scratch: &mut [T],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (fraction, rest) = scratch.split_at_mut(increment.len());
            let (mut partial, mut next) = rest.split_at_mut(rest.len() / 2);
            for level in (1..=words.order()).rev() {
                partial[0] = T::from_f64(1.0);
                for reached in 1..=level {
                    let scale = T::from_f64(1.0 / (level - reached + 1) as f64);
                    for (fraction, &z) in fraction.iter_mut().zip(increment) {
                        *fraction = z * scale;
                    }
                    let mut target = &mut signature[words.level(reached)];
                    if reached < level {
                        next[..target.len()].copy_from_slice(target);
                        target = &mut next[..target.len()];
                    }
                    let factor = &partial[..words.count(reached - 1)];
                    match end {
                        End::Back => add_outer(target, factor, fraction),
                        End::Front => add_outer(target, fraction, factor),
                    }
                    std::mem::swap(&mut partial, &mut next);
                }
            }
        },
    );
}

/// `target[u · right.len() + v] += left[u] · right[v]`
#[inline(always)]
fn add_outer<T: Real>(target: &mut [T], left: &[T], right: &[T]) {
    // Short rows of a length that the compiler knows are vectorised across rows.
    match right.len() {
        2 => add_outer_of_width::<T, 2>(target, left, right),
        3 => add_outer_of_width::<T, 3>(target, left, right),
        4 => add_outer_of_width::<T, 4>(target, left, right),
        5 => add_outer_of_width::<T, 5>(target, left, right),
        6 => add_outer_of_width::<T, 6>(target, left, right),
        7 => add_outer_of_width::<T, 7>(target, left, right),
        width => {
            for (position, &factor) in left.iter().enumerate() {
                let (row, row_end) = target[position * width..][..width].as_chunks_mut::<8>();
                let (values, values_end) = right.as_chunks::<8>();
                for (row, values) in row.iter_mut().zip(values) {
                    add_scaled(row, factor, *values);
                }
                for (entry, &value) in row_end.iter_mut().zip(values_end) {
                    *entry += factor * value;
                }
            }
        }
    }
}

#[inline(always)]
fn add_outer_of_width<T: Real, const WIDTH: usize>(target: &mut [T], left: &[T], right: &[T]) {
    let right = right.as_chunks::<WIDTH>().0[0];
    for (row, &factor) in target.as_chunks_mut().0.iter_mut().zip(left) {
        add_scaled(row, factor, right);
    }
}

#[inline(always)]
fn add_scaled<T: Real, const WIDTH: usize>(row: &mut [T; WIDTH], factor: T, values: [T; WIDTH]) {
    let mut sums = *row;
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
    *row = sums;
}
