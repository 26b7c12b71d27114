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
                add_outer(simd, target, None, &[T::from_f64(1.0)], &second[words.level(level)]);
                for split in 1..level {
                    add_outer(
                        simd,
                        target,
                        None,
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
    words.order() * words.channels() + 2 * words.count(words.order().max(2) - 1)
}

/// Joins one straight segment to the path whose signature is `signature`, by Horner's scheme:
/// level 3 gains `((z/3 + S1)·z/2 + S2)·z` at the back, and the mirror image at the front.
#[inline(never)]
pub(crate) fn extend<S: Simd>(
    simd: S,
    words: &Words,
    signature: &mut [f64],
    (end, z): (End, &[f64]),
    scratch: &mut [f64],
) {
    vectorized(
        simd,
        #[inline(always)]
        // A length that the compiler knows removes most of the overhead of the short loops.
        || match z.len() {
            2 => horner(simd, words, signature, (end, &z[..2]), scratch),
            3 => horner(simd, words, signature, (end, &z[..3]), scratch),
            4 => horner(simd, words, signature, (end, &z[..4]), scratch),
            _ => horner(simd, words, signature, (end, z), scratch),
        },
    );
}

#[inline(always)]
fn horner<S: Simd>(
    simd: S,
    words: &Words,
    signature: &mut [f64],
    (end, z): (End, &[f64]),
    scratch: &mut [f64],
) {
    let (channels, order) = (z.len(), words.order());
    let (fractions, rest) = scratch.split_at_mut(order * channels);
    for divisor in 0..order {
        let fraction = &mut fractions[divisor * channels..][..channels];
        for channel in 0..channels {
            fraction[channel] = z[channel] / (divisor + 1) as f64;
        }
    }
    let z_over = |divisor: usize| &fractions[(divisor - 1) * channels..][..channels];

    let (mut partial, mut next) = rest.split_at_mut(rest.len() / 2);
    for level in (2..order + 1).rev() {
        let (first, level_1, fraction) =
            (&mut partial[..channels], &signature[..channels], z_over(level));
        for channel in 0..channels {
            first[channel] = level_1[channel] + fraction[channel];
        }
        for reached in 2..level + 1 {
            let (factor, fraction) =
                (&partial[..words.count(reached - 1)], z_over(level - reached + 1));
            let own = &mut signature[words.level(reached)];
            match (end, reached == level) {
                (End::Back, true) => add_outer(simd, own, None, factor, fraction),
                (End::Back, false) => add_outer(simd, next, Some(own), factor, fraction),
                (End::Front, true) => add_outer(simd, own, None, fraction, factor),
                (End::Front, false) => add_outer(simd, next, Some(own), fraction, factor),
            }
            std::mem::swap(&mut partial, &mut next);
        }
    }
    for (value, z) in signature.iter_mut().zip(z) {
        *value += z;
    }
}

/// `target[u · right.len() + v] = base[the same] + left[u] · right[v]`, in place without a `base`.
#[inline(always)]
fn add_outer<T: Real, S: Simd>(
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
