//! Which words to walk and which to fill in, for one alphabet and order.

use std::sync::Arc;

use super::fill::Fill;
use super::guard::Guard;
use super::tree::{Program, compile, link};
use super::unrolled::Unrolled;
use crate::error::Result;
use crate::runtime::cache::{Cached, cached};
use crate::runtime::memory::{collected, filled};
use crate::words::Words;
use crate::words::shuffle::Relations;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WordSet {
    /// Walk every word.
    All,
    /// Walk the Lyndon words, and fill in the rest. Where some paths could lose too much accuracy
    /// that way, a [`Guard`] looks out for them.
    Lyndon { guarded: bool },
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Key {
    pub channels: usize,
    pub order: usize,
    /// Letters that come before the words; see [`compile`].
    pub stem: usize,
    pub words: WordSet,
    /// A logarithm reads only the Lyndon words of the top level.
    pub for_logarithm: bool,
    /// Whether the last letter is even time. It never retraces its steps, so the guard leaves out
    /// the words of time alone, and none of them is walked.
    pub timed: bool,
    /// Whether generated walks are compiled for this type, level and order.
    pub unrolled: bool,
    pub registers: usize,
}

pub(crate) struct Plan {
    key: Key,
    pub program: Program,
    pub fill: Fill,
    pub guard: Guard,
    /// The slot of the stem, then that of each word.
    slots: Vec<u32>,
}

impl Plan {
    pub fn get(key: Key) -> Result<Arc<Self>> {
        cached(key, || Self::build(key))
    }

    fn build(key: Key) -> Result<Self> {
        let words = Words::new(key.channels, key.order)?;
        let related = words.up_to(key.order - usize::from(key.for_logarithm));
        let (relations, guarded) = match key.words {
            WordSet::All => (Relations::default(), false),
            WordSet::Lyndon { guarded } => (Relations::new(&related)?, guarded),
        };

        let watched = if guarded { key.channels - usize::from(key.timed) } else { 0 };

        let unrolled = Unrolled::find(key.channels, key.order, guarded)
            .filter(|_| key.unrolled && key.words != WordSet::All);
        let (program, walked) = if let Some(walk) = unrolled {
            let powers = Unrolled::find(1, key.order, true).filter(|_| watched == key.channels);
            link(&words, walk, powers)?
        } else {
            let mut wanted = filled(true, words.size())?;
            for relation in &relations.relations {
                wanted[relation.word as usize] = false;
            }
            Guard::powers(&related, watched).flatten().for_each(|index| wanted[index] = true);
            if key.for_logarithm {
                wanted[words.level(key.order)].fill(false);
                words.for_each_lyndon(|word| {
                    wanted[words.index(word)] = true;
                    Ok(())
                })?;
            }
            compile(&words, |index| wanted[index], key.stem, key.registers)?
        };
        let mut slots = collected(walked.iter().copied())?;
        let fill = Fill::new(&words, relations, &mut slots[1..], program.slots)?;
        let guard = if guarded {
            Guard::new(&related, watched, &walked[1..], &slots[1..])?
        } else {
            Guard::default()
        };
        Ok(Self { key, program, fill, guard, slots })
    }

    /// The plan that walks every word that this one gives.
    pub fn dense(&self) -> Result<Arc<Self>> {
        Self::get(Key { words: WordSet::All, ..self.key })
    }

    /// The vectors that hold the walked and the filled words.
    pub fn state_size(&self) -> usize {
        self.program.slots + self.fill.words()
    }

    /// Each word's slot, by index.
    pub fn slots(&self) -> &[u32] {
        &self.slots[1..]
    }

    /// The slot of the stem's first `letters`.
    pub fn stem_slot(&self, letters: usize) -> usize {
        if letters == self.key.stem { self.slots[0] as usize } else { letters - 1 }
    }

    pub fn block_steps(&self) -> usize {
        self.program.block_steps
    }
}

impl Cached for Plan {
    type Key = Key;

    fn key(&self) -> Key {
        self.key
    }

    fn bytes(&self) -> usize {
        size_of_val(self.program.loops.as_slice())
            + self.fill.bytes()
            + size_of_val(self.slots.as_slice())
    }
}
