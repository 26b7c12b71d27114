//! Chen's identity: the signature of one path followed by another is the product of theirs,
//! `S[w] = Σ A[u]·B[v]` over the splits `w = uv`.
//!
//! Level by level that is a sum of outer products. Levels are updated from the top down, so each
//! still sees the old lower ones.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::{Real, lanes, load, store, vectorized};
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
    vectorized(
        simd,
        #[inline(always)]
        || {
            for level in (1..=words.order()).rev() {
                let (lower, rest) = first.split_at_mut(words.level(level).start);
                let target = &mut rest[..words.count(level)];
                add_outer(simd, target, &[T::from_f64(1.0)], &second[words.level(level)]);
                for split in 1..level {
                    add_outer(
                        simd,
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

/// Writes the signature of one straight segment, whose level `k` is `z⊗…⊗z / k!`.
#[inline(never)]
pub(crate) fn exponential<S: Simd>(
    simd: S,
    words: &Words,
    increment: &[f64],
    signature: &mut [f64],
) {
    vectorized(
        simd,
        #[inline(always)]
        || {
            signature[..increment.len()].copy_from_slice(increment);
            for level in 2..words.order() + 1 {
                let (lower, rest) = signature.split_at_mut(words.level(level).start);
                let below = &lower[words.level(level - 1)];
                for (letter, &z) in increment.iter().enumerate() {
                    let factor = z / level as f64;
                    for (entry, value) in rest[letter * below.len()..].iter_mut().zip(below) {
                        *entry = factor * value;
                    }
                }
            }
        },
    );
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
    vectorized(
        simd,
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
                        End::Back => add_outer(simd, target, factor, fraction),
                        End::Front => add_outer(simd, target, fraction, factor),
                    }
                    std::mem::swap(&mut partial, &mut next);
                }
            }
        },
    );
}

/// `target[u · right.len() + v] += left[u] · right[v]`
#[inline(always)]
fn add_outer<T: Real, S: Simd>(simd: S, target: &mut [T], left: &[T], right: &[T]) {
    match right.len() {
        2 => add_short_rows::<T, 2>(target, left, right),
        3 => add_short_rows::<T, 3>(target, left, right),
        4 => add_short_rows::<T, 4>(target, left, right),
        5 => add_short_rows::<T, 5>(target, left, right),
        6 => add_short_rows::<T, 6>(target, left, right),
        7 => add_short_rows::<T, 7>(target, left, right),
        length => {
            for (position, &factor) in left.iter().enumerate() {
                add_row(simd, &mut target[position * length..][..length], factor, right);
            }
        }
    }
}

/// Rows of a length that the compiler knows are vectorised across rows.
#[inline(always)]
fn add_short_rows<T: Real, const LENGTH: usize>(target: &mut [T], left: &[T], right: &[T]) {
    let right = right.as_chunks::<LENGTH>().0[0];
    for (row, &factor) in target.as_chunks_mut::<LENGTH>().0.iter_mut().zip(left) {
        let mut sums = *row;
        for position in 0..LENGTH {
            sums[position] += factor * right[position];
        }
        *row = sums;
    }
}

#[inline(always)]
fn add_row<T: Real, S: Simd>(simd: S, row: &mut [T], factor: T, values: &[T]) {
    let width = lanes::<T, S>();
    if width == 1 || row.len() < width {
        return row.iter_mut().zip(values).for_each(|(entry, &value)| *entry += factor * value);
    }
    // The last vector overlaps the one before it, so it is summed before anything is stored.
    let (factor, last) = (T::splat(simd, factor), row.len() - width);
    let end = T::mul_add(simd, factor, load(&values[last..]), load(&row[last..]));
    let mut start = 0;
    while start < last {
        let sum = T::mul_add(simd, factor, load(&values[start..]), load(&row[start..]));
        store(&mut row[start..], sum);
        start += width;
    }
    store(&mut row[last..], end);
}
