//! Which coefficients follow from the others, by the shuffle identity.
//!
//! Split a word `w = uv` between two of its Lyndon factors. Then `w` is the largest word in the
//! shuffle of `u` and `v`, and `S[u]·S[v] = Σ S[shuffles]` can be solved for it:
//!
//! ```text
//! S[w] = (S[u]·S[v] − Σ count(w')·S[w'] over the smaller shuffles w') / count(w)
//! ```
//!
//! So the Lyndon words determine the rest. But the subtraction cancels, and amplifies rounding
//! errors about five times more at each level. To bound the loss, a few random errors are pushed
//! through the relations as they are found, at the signature of a straight line, where the product
//! is largest beside its terms. A word whose error would pass the budget gets no relation: it is
//! computed directly, which also stops its error from spreading.

use std::ops::Range;

use super::{Words, lyndon::factor_ends};
use crate::error::Result;
use crate::runtime::memory::{filled, push};

/// A relation with more shuffles than this costs more than computing its word.
const MAX_SHUFFLES: usize = 70;

/// The errors of one word in several trials, in units of a directly computed word's error.
type Errors = [f32; 8];

/// Gives `S[word]` as `scale · (S[left]·S[right] + Σ weight·S[index])` over its terms.
pub(crate) struct Relation {
    pub word: u32,
    pub left: u32,
    pub right: u32,
    pub scale: f64,
    pub terms: Range<usize>,
    /// The length of the longest chain of relations of its own level that this one waits for.
    pub depth: u32,
    /// The index of the word's smallest anagram. All of its terms are anagrams of it.
    pub class: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub index: u32,
    pub weight: f32,
}

/// Relations in the order of their words, each reading only earlier words.
#[derive(Default)]
pub(crate) struct Relations {
    pub relations: Vec<Relation>,
    pub terms: Vec<Term>,
}

impl Relations {
    /// A relation for every word that can have one while errors grow at most `budget` times.
    pub fn within(words: &Words, budget: f32) -> Result<Self> {
        let mut found = Self::default();
        let mut errors = filled(Errors::default(), words.size())?;
        let mut depths = filled(0, words.size())?;
        let (mut shuffles, mut sorted) = (Vec::new(), Vec::new());
        for level in 1..=words.order() {
            let mut word = vec![0; level];
            for index in words.level(level) {
                errors[index] = random_errors(index);
                if let Some(split) = cheapest_split(&word) {
                    let (u, v) = word.split_at(split);
                    let (left, right) = (words.index(u), words.index(v));
                    shuffles.clear();
                    shuffle(u, v, words.channels(), 0, &mut shuffles);
                    shuffles.sort_unstable();

                    let first_term = found.terms.len();
                    for same in shuffles.chunk_by(|a, b| a == b) {
                        let index = (words.level(level).start + same[0]) as u32;
                        push(&mut found.terms, Term { index, weight: -(same.len() as f32) })?;
                    }
                    let own = found.terms.pop().expect("a word is a shuffle of its two parts");
                    let terms = &found.terms[first_term..];

                    let mut error = Errors::default();
                    add(&mut error, shuffles.len() as f32, &errors[left]);
                    add(&mut error, shuffles.len() as f32, &errors[right]);
                    for term in terms {
                        add(&mut error, term.weight, &errors[term.index as usize]);
                    }
                    let error = error.map(|trial| trial / -own.weight);
                    if root_mean_square(&error) <= budget {
                        errors[index] = error;
                        let deepest = terms.iter().map(|term| depths[term.index as usize]).max();
                        depths[index] = deepest.unwrap_or(0) + 1;
                        sorted.clone_from(&word);
                        sorted.sort_unstable();
                        let relation = Relation {
                            word: own.index,
                            left: left as u32,
                            right: right as u32,
                            scale: 1.0 / f64::from(-own.weight),
                            terms: first_term..found.terms.len(),
                            depth: depths[index],
                            class: words.index(&sorted) as u32,
                        };
                        push(&mut found.relations, relation)?;
                    } else {
                        found.terms.truncate(first_term);
                    }
                }
                words.advance(&mut word);
            }
        }
        Ok(found)
    }
}

/// The boundary between Lyndon factors that gives the fewest shuffles, if there is a cheap one.
fn cheapest_split(word: &[usize]) -> Option<usize> {
    let shorter_part = |split: usize| split.min(word.len() - split);
    let splits = factor_ends(word).filter(|&end| end < word.len());
    let split = splits.min_by_key(|&split| shorter_part(split))?;
    let shuffles = (0..shorter_part(split)).fold(1, |ways, i| ways * (word.len() - i) / (i + 1));
    (shuffles <= MAX_SHUFFLES).then_some(split)
}

/// Appends the rank of every interleaving of `u` and `v`, behind a prefix of rank `prefix`.
fn shuffle(u: &[usize], v: &[usize], channels: usize, prefix: usize, ranks: &mut Vec<usize>) {
    if u.is_empty() || v.is_empty() {
        ranks.push(u.iter().chain(v).fold(prefix, |rank, letter| rank * channels + letter));
    } else {
        shuffle(&u[1..], v, channels, prefix * channels + u[0], ranks);
        shuffle(u, &v[1..], channels, prefix * channels + v[0], ranks);
    }
}

/// Errors of mean 0 and variance 1 that depend on `index` alone, so that plans are reproducible.
fn random_errors(index: usize) -> Errors {
    let mut bits = index as u64 + 1;
    for _ in 0..3 {
        bits = bits.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits ^= bits >> 32;
    }
    bits.to_le_bytes().map(|byte| (f32::from(byte) - 127.5) / 73.9)
}

fn add(sum: &mut Errors, weight: f32, errors: &Errors) {
    for (sum, error) in sum.iter_mut().zip(errors) {
        *sum += weight * error;
    }
}

fn root_mean_square(errors: &Errors) -> f32 {
    (errors.iter().map(|error| error * error).sum::<f32>() / errors.len() as f32).sqrt()
}
