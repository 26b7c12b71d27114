//! Notices the paths on which filling in would lose too much accuracy.
//!
//! The choice of the Lyndon words assumes that the walk's rounding errors add up at random. On a
//! path that keeps retracing its steps, such as a zigzag along one line, they add up in step and
//! can be a thousand times larger. So the walk also takes the words `aa…a`, whose exact value is
//! `S[a]^k / k!`. Their errors are a sample of the walk's, and it is known how much the relations
//! amplify them.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::memory::collected;
use crate::simd::{Real, Vector, zero};
use crate::words::Words;
use crate::words::shuffle::amplification;

/// How many levels, from the top, are watched.
const LEVELS: usize = 2;
/// How many words of a level are looked at to find its size. Too low a size only costs time.
const SAMPLES: usize = 128;

/// For each watched level, the largest coefficient seen so far in each lane.
pub(super) type Sizes<V> = [V; LEVELS];

#[derive(Default)]
pub(crate) struct Guard {
    inverse_amplification: f64,
    levels: Vec<Level>,
}

struct Level {
    /// The slots of each `aa…a`: as walked, and as filled in.
    powers: Vec<[u32; 2]>,
    samples: Vec<u32>,
}

impl Guard {
    /// The indices of the words `aa…a` of the first `letters`, for each watched level.
    pub fn powers(
        words: &Words,
        letters: usize,
    ) -> impl Iterator<Item = impl ExactSizeIterator<Item = usize>> {
        (2..=words.order()).rev().take(LEVELS).map(move |level| {
            let spacing = words.size_to(level - 1) + 1;
            (0..letters).map(move |letter| words.level(level).start + letter * spacing)
        })
    }

    /// `walked` and `filled` give each word's slot before and after the relations were placed.
    pub fn new(words: &Words, letters: usize, walked: &[u32], filled: &[u32]) -> Result<Self> {
        let level = |(powers, level)| {
            let slots = &filled[words.level(level)];
            // An odd step, so that the samples do not all end in the same letter of two or four.
            let samples = slots.iter().step_by((slots.len() / SAMPLES) | 1).copied();
            let powers = Iterator::map(powers, |index: usize| [walked[index], filled[index]]);
            Ok(Level { powers: collected(powers)?, samples: collected(samples)? })
        };
        let levels = Self::powers(words, letters).zip((1..=words.order()).rev()).map(level);
        Ok(Self {
            inverse_amplification: 1.0 / amplification(words.order()),
            levels: levels.collect::<Result<_>>()?,
        })
    }

    /// Looks at the walk between two blocks: accuracy is relative to the largest coefficient
    /// along the path, and the last may be far smaller.
    #[inline(always)]
    pub fn watch<T: Real, S: Simd>(
        &self,
        simd: S,
        state: &[Vector<T, S>],
        sizes: &mut Sizes<Vector<T, S>>,
    ) {
        for (level, size) in self.levels.iter().zip(sizes) {
            for &[walked, _] in &level.powers {
                *size = T::greatest_magnitude(simd, *size, state[walked as usize]);
            }
        }
    }

    /// Whether the filled `state` is within `tolerance` in every lane.
    #[inline(always)]
    pub fn accepts<T: Real, S: Simd>(
        &self,
        simd: S,
        state: &[Vector<T, S>],
        sizes: Sizes<Vector<T, S>>,
        tolerance: f64,
    ) -> bool {
        let allowed = T::splat(simd, T::from_f64(tolerance * self.inverse_amplification));
        for (level, &size) in self.levels.iter().zip(&sizes) {
            let mut error = zero();
            for &[walked, filled] in &level.powers {
                let difference = T::minus(simd, state[walked as usize], state[filled as usize]);
                error = T::greatest_magnitude(simd, error, difference);
            }
            // Most errors are small enough beside the sizes seen already.
            let (mut size, mut samples) = (size, level.samples.chunks(16));
            loop {
                let excess = [T::minus(simd, error, T::times(simd, size, allowed))];
                if bytemuck::cast_slice::<_, T>(&excess).iter().all(|lane| lane.to_f64() <= 0.0) {
                    break;
                }
                let Some(more) = samples.next() else { return false };
                for &slot in more {
                    size = T::greatest_magnitude(simd, size, state[slot as usize]);
                }
            }
        }
        true
    }
}
