//! Which coefficients follow from the others, by the shuffle identity.
//!
//! Split a word `w = uv` between two of its Lyndon factors. Then `w` is the largest word in the
//! shuffle of `u` and `v`, and `S[u]·S[v] = Σ S[shuffles]` can be solved for it:
//!
//! ```text
//! S[w] = (S[u]·S[v] − Σ count(w')·S[w'] over the smaller shuffles w') / count(w)
//! ```
//!
//! So the Lyndon words, about one in `k` at level `k`, determine the rest.

use std::ops::Range;

use super::{Words, letters::factor_ends};
use crate::error::Result;
use crate::runtime::memory::{filled, push};

/// About how many times the relations up to `order` amplify the Lyndon words' errors.
///
/// The subtraction cancels most on a straight line, where the product is largest beside its terms.
/// There, independent errors grow 8, 36, 128, 2100 and 6100 times at orders 3, 4, 5, 7 and 8.
pub(crate) fn amplification(order: usize) -> f64 {
    4f64.powi(order as i32) / 8.0
}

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
    /// A relation for every word that is not a Lyndon word.
    pub fn new(words: &Words) -> Result<Self> {
        Self::interruptible(words, |_| Ok(()))
    }

    /// The same, telling `spend` about the cycles as they pass.
    pub fn interruptible(words: &Words, mut spend: impl FnMut(f64) -> Result<()>) -> Result<Self> {
        let (mut relations, mut terms) = (Vec::new(), Vec::new());
        let mut depths = filled(0, words.size())?;
        let (mut shuffles, mut sorted) = (Vec::new(), Vec::new());
        for level in 2..=words.order() {
            let mut word = vec![0; level];
            for index in words.level(level) {
                // The most uneven split has the fewest shuffles.
                let splits = factor_ends(&word).filter(|&end| end < level);
                if let Some(split) = splits.min_by_key(|&split| split.min(level - split)) {
                    let (u, v) = word.split_at(split);
                    shuffles.clear();
                    shuffle(u, v, words.channels(), 0, &mut shuffles);
                    shuffles.sort_unstable();
                    spend(100.0 * shuffles.len() as f64)?;

                    let first = terms.len();
                    for same in shuffles.chunk_by(|a, b| a == b) {
                        let index = (words.level(level).start + same[0]) as u32;
                        push(&mut terms, Term { index, weight: -(same.len() as f32) })?;
                    }
                    let own = terms.pop().expect("a word is a shuffle of its two parts");
                    let deepest =
                        terms[first..].iter().map(|term| depths[term.index as usize]).max();
                    depths[index] = deepest.unwrap_or(0) + 1;
                    sorted.clone_from(&word);
                    sorted.sort_unstable();
                    let relation = Relation {
                        word: own.index,
                        left: words.index(u) as u32,
                        right: words.index(v) as u32,
                        scale: 1.0 / f64::from(-own.weight),
                        terms: first..terms.len(),
                        depth: depths[index],
                        class: words.index(&sorted) as u32,
                    };
                    push(&mut relations, relation)?;
                }
                words.advance(&mut word);
            }
        }
        Ok(Self { relations, terms })
    }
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
