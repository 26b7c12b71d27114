//! Lyndon words: those that are smaller than each of their proper suffixes.

use super::Words;
use crate::error::Result;

impl Words {
    /// How many Lyndon words there are, from `channels^k = Σ j·lyndon(j)` over the divisors of k.
    pub fn lyndon_size(&self) -> usize {
        let mut counts = [0; super::MAX_ORDER + 1];
        for level in 1..=self.order {
            let divisors = (1..level).filter(|j| level % j == 0);
            let periodic: usize = divisors.map(|j| j * counts[j]).sum();
            counts[level] = (self.count(level) - periodic) / level;
        }
        counts[..=self.order].iter().sum()
    }

    /// Visits the Lyndon words, level by level and each level in lexicographic order.
    pub fn for_each_lyndon(&self, mut visit: impl FnMut(&[usize]) -> Result<()>) -> Result<()> {
        let mut word = Vec::with_capacity(self.order);
        for level in 1..=self.order {
            // Duval's successor: repeat the word, drop the largest letters at its end, count up.
            word.push(0);
            while !word.is_empty() {
                if word.len() == level {
                    visit(&word)?;
                }
                let period = word.len();
                for position in period..level {
                    word.push(word[position - period]);
                }
                while word.pop_if(|letter| *letter == self.channels - 1).is_some() {}
                if let Some(letter) = word.last_mut() {
                    *letter += 1;
                }
            }
        }
        Ok(())
    }
}
