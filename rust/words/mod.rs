//! The alphabet: how many words there are, where each stands, and how they relate.
//!
//! Words are listed level by level, each level in lexicographic order, without the empty word.
//! A word's *rank* is its position in its level, which is the word read as a number in base
//! `channels`. Its *index* is its position in the whole list.

pub(crate) mod brackets;
pub(crate) mod letters;
pub(crate) mod lyndon;
pub(crate) mod shuffle;

use std::ops::Range;

use crate::error::{Error, Result, require};
use crate::limits::{MAX_ORDER, MAX_SIZE};

/// The words of 1 to `order` letters over `channels` letters.
#[derive(Clone, Debug)]
pub struct Words {
    channels: usize,
    order: usize,
    /// `ends[k]` counts the words of at most `k` letters.
    ends: [u32; MAX_ORDER + 1],
}

impl Words {
    pub fn new(channels: usize, order: usize) -> Result<Self> {
        require(channels > 0, "a path needs at least one channel")?;
        if order > MAX_ORDER {
            return Err(Error::OrderTooHigh(order));
        }
        let mut ends = [0; MAX_ORDER + 1];
        for level in 1..=order {
            let end = (ends[level - 1] as usize + 1).saturating_mul(channels);
            if end > MAX_SIZE {
                return Err(Error::TooManyWords { channels, order });
            }
            ends[level] = end as u32;
        }
        Ok(Self { channels, order, ends })
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    pub fn order(&self) -> usize {
        self.order
    }

    pub fn size(&self) -> usize {
        self.size_to(self.order)
    }

    /// How many words have at most `level` letters.
    #[inline(always)]
    pub(crate) fn size_to(&self, level: usize) -> usize {
        self.ends[level] as usize
    }

    /// The indices of the words of `level` letters, for a level of at least 1.
    #[inline(always)]
    pub(crate) fn level(&self, level: usize) -> Range<usize> {
        self.size_to(level - 1)..self.size_to(level)
    }

    /// How many words have exactly `level` letters.
    #[inline(always)]
    pub(crate) fn count(&self, level: usize) -> usize {
        if level == 0 { 1 } else { self.size_to(level) - self.size_to(level - 1) }
    }

    /// The same alphabet, up to a lower order.
    pub(crate) fn up_to(&self, order: usize) -> Self {
        Self { order: order.min(self.order), ..*self }
    }

    pub(crate) fn rank(&self, word: &[usize]) -> usize {
        word.iter().fold(0, |rank, letter| rank * self.channels + letter)
    }

    pub(crate) fn index(&self, word: &[usize]) -> usize {
        self.size_to(word.len() - 1) + self.rank(word)
    }

    /// Moves `word` to the next one of its level; the last wraps round to the first.
    pub(crate) fn advance(&self, word: &mut [usize]) {
        for letter in word.iter_mut().rev() {
            *letter += 1;
            if *letter < self.channels {
                return;
            }
            *letter = 0;
        }
    }
}
