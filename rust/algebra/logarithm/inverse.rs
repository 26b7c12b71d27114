//! From a log-signature back to its signature.
//!
//! A logarithm vanishes on every shuffle, so the shuffle relations without their products give its
//! other words from the Lyndon words. Then
//!
//! ```text
//! exp(L) = E(1),    E(n) = 1 + L·E(n + 1) / n,    E(n) needed up to level order + 1 − n
//! ```

use std::sync::Arc;

use pulp::Simd;

use super::Logarithm;
use crate::algebra::outer::along_words;
use crate::error::{Error, Result};
use crate::runtime::cache::{Cached, cached};
use crate::runtime::{Runtime, Worker};
use crate::simd::vectorized;
use crate::words::Words;
use crate::words::brackets::Elimination;
use crate::words::shuffle::Relations;

/// The most words times `2^order`, which the relations' terms and their rounding errors grow with.
const MAX_SHUFFLES: f64 = (1u64 << 33) as f64;
/// The most words, each of which takes a relation of 50 bytes.
const MAX_WORDS: usize = 1 << 25;

/// The shuffle relations of an alphabet and order.
pub(crate) struct Shuffles {
    key: (usize, usize),
    relations: Relations,
}

impl Shuffles {
    pub fn get(words: &Words, runtime: &Runtime) -> Result<Arc<Self>> {
        let key @ (channels, order) = (words.channels(), words.order());
        // With one channel the logarithm has one word, and needs no relation.
        let words = &words.up_to(if channels == 1 { 1 } else { order });
        let shuffles = words.size() as f64 * 2f64.powi(words.order() as i32);
        if shuffles > MAX_SHUFFLES || words.size() > MAX_WORDS {
            return Err(Error::TooManyRelations { channels, order });
        }
        let build = |worker: &mut Worker| Relations::interruptible(words, |c| worker.spend(c));
        cached(key, || Ok(Self { key, relations: runtime.alone(build)? }))
    }
}

impl Cached for Shuffles {
    type Key = (usize, usize);

    fn key(&self) -> Self::Key {
        self.key
    }

    fn bytes(&self) -> usize {
        let Relations { relations, terms } = &self.relations;
        size_of_val(relations.as_slice()) + size_of_val(terms.as_slice())
    }
}

impl Logarithm {
    /// Replaces the log-signature at the start of `row` with its signature. `full` is scratch of
    /// the signature's size.
    #[inline(never)]
    pub fn invert<S: Simd>(
        &self,
        simd: S,
        shuffles: &Shuffles,
        row: &mut [f64],
        full: &mut [f64],
        worker: &mut Worker,
    ) -> Result<()> {
        let words = &self.words;
        for &Elimination { from, to, weight } in self.eliminations.iter().rev() {
            row[to as usize] -= f64::from(weight) * row[from as usize];
        }
        full.fill(0.0);
        for (index, &value) in self.indices().zip(&*row) {
            full[index] = value;
        }
        let Relations { relations, terms } = &shuffles.relations;
        for relation in relations {
            let terms = terms[relation.terms.clone()].iter();
            let sum: f64 = terms.map(|t| f64::from(t.weight) * full[t.index as usize]).sum();
            full[relation.word as usize] = relation.scale * sum;
        }
        worker.spend(3.0 * (self.eliminations.len() + terms.len()) as f64)?;

        vectorized(
            simd,
            #[inline(always)]
            || {
                for n in (1..words.order() + 1).rev() {
                    for level in (1..words.order() + 2 - n).rev() {
                        let (lower, rest) = row.split_at_mut(words.level(level).start);
                        let target = &mut rest[..words.count(level)];
                        target.copy_from_slice(&full[words.level(level)]);
                        for split in 1..level {
                            let (left, right) = (words.level(split), words.level(level - split));
                            along_words(simd, target, None, &full[left], &lower[right]);
                        }
                        if n > 1 {
                            target.iter_mut().for_each(|value| *value /= n as f64);
                        }
                        worker.spend((level * (20 + target.len())) as f64)?;
                    }
                }
                Ok(())
            },
        )
    }
}
