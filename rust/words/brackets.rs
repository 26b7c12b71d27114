//! The change from a Lie element's coefficients at the Lyndon words to its Lyndon coordinates.
//!
//! A Lyndon word `w = uv`, with `v` its smallest proper suffix, has the bracket
//! `P[w] = P[u]·P[v] − P[v]·P[u]`. Expanded, that is `w` plus larger anagrams of it, so the change
//! is a sparse triangular solve with ones on the diagonal.

use super::Words;
use crate::error::{Error, Result};
use crate::runtime::Worker;
use crate::runtime::memory::{collected, filled, push, with_capacity};

/// The most terms that the brackets may expand to, before like terms are merged.
const MAX_TERMS: usize = 1 << 28;

/// `coordinate[to] += weight · coordinate[from]`, both counted among the Lyndon words.
pub(crate) struct Elimination {
    pub from: u32,
    pub to: u32,
    pub weight: f32,
}

/// Ranks of words of one level, with their coefficients.
type Polynomial = Vec<(u32, i32)>;

/// Refuses the alphabets and orders whose brackets would take minutes and gigabytes to expand.
pub(crate) fn check_size(words: &Words) -> Result<()> {
    let (channels, order) = (words.channels(), words.order());
    let terms = (words.lyndon_size() as f64) * 2f64.powi(order as i32 - 1);
    if channels > 1 && terms > MAX_TERMS as f64 {
        return Err(Error::TooManyBrackets { channels, order });
    }
    Ok(())
}

/// The steps of the solve, in the order in which to take them.
pub(crate) fn eliminations(words: &Words, worker: &mut Worker) -> Result<Vec<Elimination>> {
    const NOT_LYNDON: u32 = u32::MAX;
    check_size(words)?;
    let mut positions = filled(NOT_LYNDON, words.size())?;
    let mut count = 0;
    words.for_each_lyndon(|word| {
        positions[words.index(word)] = count;
        count += 1;
        worker.spend(50.0)
    })?;

    let mut steps = Vec::new();
    let mut brackets: Vec<Polynomial> = Vec::new();
    words.for_each_lyndon(|word| {
        let position = |word: &[usize]| positions[words.index(word)];
        let bracket = match (1..word.len()).min_by_key(|&split| &word[split..]) {
            None => filled((word[0] as u32, 1), 1)?,
            Some(split) => {
                let (u, v) = word.split_at(split);
                let factor =
                    |part| (&brackets[position(part) as usize], words.count(part.len()) as u32);
                commutator(factor(u), factor(v))?
            }
        };
        let level = &positions[words.level(word.len())];
        for &(rank, coefficient) in &bracket[1..] {
            let to = level[rank as usize];
            if to != NOT_LYNDON {
                let weight = -coefficient as f32;
                push(&mut steps, Elimination { from: position(word), to, weight })?;
            }
        }
        worker.spend(100.0 * bracket.len() as f64)?;
        if word.len() < words.order() {
            push(&mut brackets, collected(bracket.into_iter())?)?;
        }
        Ok(())
    })?;
    Ok(steps)
}

/// `a·b − b·a`, sorted by rank. Each comes with the number of words in its level.
fn commutator(a: (&Polynomial, u32), b: (&Polynomial, u32)) -> Result<Polynomial> {
    let mut terms: Polynomial = with_capacity(2 * a.0.len() * b.0.len())?;
    for ((left, _), (right, base), sign) in [(a, b, 1), (b, a, -1)] {
        for &(u, x) in left {
            terms.extend(right.iter().map(|&(v, y)| (u * base + v, sign * x * y)));
        }
    }
    terms.sort_unstable_by_key(|term| term.0);
    terms.dedup_by(|later, kept| {
        let alike = later.0 == kept.0;
        kept.1 += if alike { later.1 } else { 0 };
        alike
    });
    terms.retain(|term| term.1 != 0);
    Ok(terms)
}
