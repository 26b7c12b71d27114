//! Chen's identity: the signature of one path followed by another is the product of theirs,
//! `S[w] = Σ A[u]·B[v]` over the splits `w = uv`.
//!
//! Level by level that is a sum of outer products. Levels are updated from the top down, so each
//! still sees the old lower ones.

use pulp::Simd;

use super::outer::{add_outer, along_words};
use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::{Real, vectorized};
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
                along_words(simd, target, None, &[T::from_f64(1.0)], &second[words.level(level)]);
                for split in 1..level {
                    let (left, right) = (words.level(split), words.level(level - split));
                    along_words(simd, target, None, &lower[left], &second[right]);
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

/// Joins straight segments, `[segment][channel]` in the path's order, to one end of the path whose
/// signature is `before`, or without it `signature`.
#[inline(never)]
pub(crate) fn extend<S: Simd, L: Simd>(
    tokens: (S, L),
    words: &Words,
    (signature, mut before): (&mut [L::f64s], Option<&[L::f64s]>),
    (end, mut segments): (End, &[L::f64s]),
    scratch: &mut [L::f64s],
) {
    macro_rules! with {
        ($channels:expr, $order:expr) => {
            while let Some(z) = match end {
                End::Back => segments.split_off(..$channels),
                End::Front => segments
                    .len()
                    .checked_sub($channels)
                    .and_then(|rest| segments.split_off(rest..)),
            } {
                let signatures = (&mut *signature, before.take());
                horner(tokens, $order, signatures, (end, &z[..$channels]), scratch)
            }
        };
    }
    vectorized(
        tokens.0,
        #[inline(always)]
        // Sizes that the compiler knows remove most of the overhead of the short loops.
        || match (words.channels(), words.order()) {
            (2, 2) => with!(2, 2),
            (3, 2) => with!(3, 2),
            (4, 2) => with!(4, 2),
            (channels, 2) => with!(channels, 2),
            (2, 3) => with!(2, 3),
            (3, 3) => with!(3, 3),
            (2, order) => with!(2, order),
            (3, order) => with!(3, order),
            (4, order) => with!(4, order),
            (channels, order) => with!(channels, order),
        },
    );
}

/// Level 3 gains `((z/3 + S1)·z/2 + S2)·z` at the back, and the mirror image at the front.
#[inline(always)]
fn horner<S: Simd, L: Simd>(
    tokens @ (_, each): (S, L),
    order: usize,
    (signature, before): (&mut [L::f64s], Option<&[L::f64s]>),
    (end, z): (End, &[L::f64s]),
    scratch: &mut [L::f64s],
) {
    let channels = z.len();
    let (fractions, rest) = scratch.split_at_mut(order * channels);
    for divisor in 2..order + 1 {
        let fraction = &mut fractions[(divisor - 1) * channels..][..channels];
        for channel in 0..channels {
            // Dividing is slow, but a rounded inverse would err the same way at every step.
            fraction[channel] = match divisor {
                2 => each.mul_f64s(z[channel], each.splat_f64s(0.5)),
                4 => each.mul_f64s(z[channel], each.splat_f64s(0.25)),
                _ => each.div_f64s(z[channel], each.splat_f64s(divisor as f64)),
            };
        }
    }
    let z_over = |divisor: usize| match divisor {
        1 => z,
        _ => &fractions[(divisor - 1) * channels..][..channels],
    };

    let (mut partial, mut next) = rest.split_at_mut(rest.len() / 2);
    for level in (2..order + 1).rev() {
        let (level_1, fraction) = (&before.unwrap_or(signature)[..channels], z_over(level));
        let first = &mut partial[..channels];
        for channel in 0..channels {
            first[channel] = each.add_f64s(level_1[channel], fraction[channel]);
        }
        let (mut start, mut count) = (0, channels);
        for reached in 2..level + 1 {
            let (factor, fraction) = (&partial[..count], z_over(level - reached + 1));
            (start, count) = (start + count, count * channels);
            let own = &mut signature[start..][..count];
            let old = before.map(|before| &before[start..][..count]);
            let (target, base) =
                if reached == level { (own, old) } else { (&mut *next, old.or(Some(own))) };
            match end {
                End::Back => add_outer(tokens, target, base, factor, fraction),
                End::Front => add_outer(tokens, target, base, fraction, factor),
            }
            std::mem::swap(&mut partial, &mut next);
        }
    }
    for channel in 0..channels {
        signature[channel] = each.add_f64s(before.unwrap_or(signature)[channel], z[channel]);
    }
}
