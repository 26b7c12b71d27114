//! Two ways to tell whether a swept gradient can be trusted.
//!
//! A translated path has the same signature, so each channel's gradients add up to zero. Those of
//! the ends come straight from the signature and the others were carried from the start, so the
//! sums that they leave are a sample of the error.
//!
//! That misses an error which both ends share, as they do when `grad` is symmetric: all ones, say.
//! It is large where the gradient is far smaller than the terms that make it up. Only `f32` looks
//! for that, since only `f32` can be done again with more digits.

use pulp::Simd;

use super::problem::Problem;
use crate::simd::{Real, Vector, zero};
use crate::words::Words;

/// How far below the tolerance a sum must be.
const MARGIN: f64 = 64.0;
/// How often a letter may cross the path's range, as a long random walk does, at no cost.
const CROSSINGS: f64 = 32.0;

/// For a gradient with this `largest` entry, and `terms` from [`Terms::size`].
pub(super) fn is_accurate<T: Real>(
    mut sums: impl Iterator<Item = f64>,
    terms: f64,
    largest: f64,
) -> bool {
    let allowed = largest * if T::SHORT_OF_DIGITS { 1e-3 } else { 1e-9 };
    terms * T::ROUNDING <= allowed && sums.all(|sum| sum.abs() * MARGIN <= allowed)
}

/// The size of the terms `grad[av]·S[v]` in each lane, with `S` at its largest along the path.
pub(super) struct Terms<'a, T: Real, S: Simd> {
    simd: S,
    words: &'a Words,
    /// How many roundings of the terms the error may come to.
    roundings: f64,
    /// For each level but the top, the sums of squares of `S`, and of `grad` one level up.
    squares: &'a mut [[Vector<T, S>; 2]],
    /// Where the path is, from its start, how far any letter has got, and how far all have moved.
    position: &'a mut [Vector<T, S>],
    reach: Vector<T, S>,
    travel: Vector<T, S>,
}

pub(super) fn buffer_size(words: &Words) -> usize {
    words.channels() + 2 * (words.order() - 1)
}

impl<'a, T: Real, S: Simd> Terms<'a, T, S> {
    pub fn new(simd: S, problem: &Problem<'a, T>, buffer: &'a mut [Vector<T, S>]) -> Self {
        let Problem { words, logarithm, .. } = *problem;
        // Each level's brackets double the terms, and a logarithm's have cancelled once already.
        let roundings =
            2f64.powi(words.order() as i32) * if logarithm.is_some() { 16.0 } else { 4.0 };
        let (position, squares) = buffer.split_at_mut(words.channels());
        Self {
            simd,
            words,
            roundings,
            squares: squares.as_chunks_mut().0,
            position,
            reach: zero(),
            travel: zero(),
        }
    }

    #[inline(always)]
    pub fn start(&mut self, signature: &[Vector<T, S>], grad: &[Vector<T, S>]) {
        let (simd, words) = (self.simd, self.words);
        for level in 1..if T::SHORT_OF_DIGITS { words.order() } else { 0 } {
            self.squares[level - 1] = [
                sum_of_squares::<T, S>(simd, &signature[words.level(level)]),
                sum_of_squares::<T, S>(simd, &grad[words.level(level + 1)]),
            ];
        }
        self.position.fill(zero());
        (self.reach, self.travel) = (zero(), zero());
    }

    /// Skips the part of the path that has this `signature`.
    pub fn skip(&mut self, signature: &[Vector<T, S>]) {
        self.position.copy_from_slice(&signature[..self.position.len()]);
    }

    /// Follows the increments in `block`, `[step][letter]`.
    #[inline(always)]
    pub fn follow(&mut self, block: &[Vector<T, S>], steps: usize) {
        let (simd, letters) = (self.simd, self.position.len());
        for letter in 0..if T::SHORT_OF_DIGITS { letters } else { 0 } {
            let (mut position, mut reach, mut travel) = (self.position[letter], zero(), zero());
            for step in 0..steps {
                let z = block[step * letters + letter];
                travel = T::plus(simd, travel, T::greatest_magnitude(simd, zero(), z));
                position = T::plus(simd, position, z);
                reach = T::greatest_magnitude(simd, reach, position);
            }
            (self.position[letter], self.travel) = (position, T::plus(simd, self.travel, travel));
            self.reach = T::greatest_magnitude(simd, self.reach, reach);
        }
    }

    /// The error that the terms may leave, in roundings of 1. It is always a finite `T`.
    pub fn size(&self, lane: usize) -> f64 {
        if !T::SHORT_OF_DIGITS {
            return 0.0;
        }
        let of_lane = |vector| bytemuck::cast_slice::<_, T>(&[vector])[lane].to_f64();
        let (reach, mut straight, mut count, mut total) = (of_lane(self.reach), 1.0, 1.0, 0.0);
        for (level, &[signature, grad]) in (1..).zip(&*self.squares) {
            // A straight line that far has a coefficient of `reach^level / level!`.
            straight *= reach / f64::from(level);
            count *= self.position.len() as f64;
            total += of_lane(grad) * (straight * straight).max(of_lane(signature) / count);
        }
        // On a path that keeps retracing its steps, the roundings add up in step.
        let letters = self.position.len() as f64;
        let retraced = (of_lane(self.travel) / (CROSSINGS * letters * reach)).max(1.0);
        (self.roundings * retraced * (total / letters).sqrt()).min(T::LARGEST)
    }
}

#[inline(always)]
fn sum_of_squares<T: Real, S: Simd>(simd: S, values: &[Vector<T, S>]) -> Vector<T, S> {
    let (mut sums, (fours, rest)) = ([zero(); 4], values.as_chunks::<4>());
    for four in fours {
        for (sum, &value) in sums.iter_mut().zip(four) {
            *sum = T::mul_add(simd, value, value, *sum);
        }
    }
    for &value in rest {
        sums[0] = T::mul_add(simd, value, value, sums[0]);
    }
    T::plus(simd, T::plus(simd, sums[0], sums[1]), T::plus(simd, sums[2], sums[3]))
}
