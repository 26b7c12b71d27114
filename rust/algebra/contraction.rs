//! How a gradient passes back through Chen's identity.
//!
//! If `S[uv]` holds `A[u]·B[v]` and has the gradient `G`, then `A[u]` has the gradient
//! `Σ G[uv]·B[v]` over the suffixes `v`, and `B[v]` has `Σ A[u]·G[uv]` over the prefixes `u`.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::{Real, Vector, vectorized, zero};
use crate::words::Words;

/// The part of each word that is summed over.
#[derive(Clone, Copy)]
pub(crate) enum Over {
    Prefixes,
    Suffixes,
}

/// Turns the gradient of a product into that of one factor, given the `other`. Its top level is
/// not read.
#[inline(always)]
pub(crate) fn contract<T: Real, S: Simd, L: Simd>(
    tokens: (S, L),
    words: &Words,
    grad: &mut [Vector<T, L>],
    other: (Over, &[Vector<T, L>]),
    worker: &mut Worker,
) -> Result<()> {
    // From the bottom up, so that each level still sees the old higher ones.
    for level in 1..words.order() {
        let (lower, higher) = grad.split_at_mut(words.size_to(level));
        let target = &mut lower[words.level(level)];
        add_contraction::<T, S, L>(tokens, (words, level), target, higher, other, worker)?;
    }
    Ok(())
}

/// Adds to `target`, which is one `level`, what the `higher` levels of a gradient give it.
#[inline(never)]
pub(crate) fn add_contraction<T: Real, S: Simd, L: Simd>(
    (simd, each): (S, L),
    (words, level): (&Words, usize),
    target: &mut [Vector<T, L>],
    mut higher: &[Vector<T, L>],
    (over, other): (Over, &[Vector<T, L>]),
    worker: &mut Worker,
) -> Result<()> {
    vectorized(
        simd,
        #[inline(always)]
        || {
            for letters in 1..words.order() - level + 1 {
                let grad = higher.split_off(..words.count(level + letters)).expect("a level");
                let other = &other[words.level(letters)];
                match over {
                    Over::Prefixes => add_over_prefixes::<T, L>(each, target, other, grad),
                    Over::Suffixes => add_over_suffixes::<T, L>(each, target, grad, other),
                }
                worker.spend(20.0 + 2.0 * grad.len() as f64)?;
            }
            Ok(())
        },
    )
}

/// `target[v] += Σ left[u] · grad[u · target.len() + v]`
#[inline(always)]
pub(crate) fn add_over_prefixes<T: Real, L: Simd>(
    each: L,
    target: &mut [Vector<T, L>],
    left: &[Vector<T, L>],
    mut grad: &[Vector<T, L>],
) {
    let length = target.len();
    let mut next_row = || grad.split_off(..length).expect("a row for each prefix");
    // Four rows at a time, or each sum would wait for its own last store.
    let (fours, rest) = left.as_chunks::<4>();
    for &[a, b, c, d] in fours {
        let rows = [next_row(), next_row(), next_row(), next_row()];
        for column in 0..length {
            let first = T::mul_add(each, a, rows[0][column], T::times(each, b, rows[1][column]));
            let second = T::mul_add(each, c, rows[2][column], T::times(each, d, rows[3][column]));
            target[column] = T::plus(each, target[column], T::plus(each, first, second));
        }
    }
    for &factor in rest {
        for (sum, &value) in target.iter_mut().zip(next_row()) {
            *sum = T::mul_add(each, factor, value, *sum);
        }
    }
}

/// `target[u] += Σ grad[u · right.len() + v] · right[v]`
#[inline(always)]
pub(crate) fn add_over_suffixes<T: Real, L: Simd>(
    each: L,
    target: &mut [Vector<T, L>],
    mut grad: &[Vector<T, L>],
    right: &[Vector<T, L>],
) {
    let (fours, rest) = right.as_chunks::<4>();
    for entry in target {
        let row = grad.split_off(..right.len()).expect("a row for each prefix");
        let (row_fours, row_rest) = row.as_chunks::<4>();
        let mut sum = *entry;
        if !fours.is_empty() {
            let mut sums = [zero(); 4];
            for (values, factors) in row_fours.iter().zip(fours) {
                for (place, sum) in sums.iter_mut().enumerate() {
                    *sum = T::mul_add(each, values[place], factors[place], *sum);
                }
            }
            let halves = [T::plus(each, sums[0], sums[2]), T::plus(each, sums[1], sums[3])];
            sum = T::plus(each, sum, T::plus(each, halves[0], halves[1]));
        }
        for (&value, &factor) in row_rest.iter().zip(rest) {
            sum = T::mul_add(each, value, factor, sum);
        }
        *entry = sum;
    }
}
