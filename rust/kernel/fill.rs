//! Fills in the words that were not walked, from their shuffle relations.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::memory::with_capacity;
use crate::simd::{Real, Vector, vectorized, zero};
use crate::words::Words;
use crate::words::shuffle::{Relations, Term};

/// Relations are reordered in bunches of about this many, whose slots fit the first-level cache.
const BUNCH: usize = 256;

/// Relations between slots. Each fills the next slot after those of the walk.
#[derive(Default)]
pub(crate) struct Fill {
    first_slot: usize,
    steps: Vec<Step>,
    terms: Vec<Term>,
}

struct Step {
    left: u32,
    right: u32,
    terms: u32,
    scale: f64,
}

impl Fill {
    /// Gives each word of `relations` its entry in `slots`, from `first_slot` on.
    pub fn new(
        words: &Words,
        relations: Relations,
        slots: &mut [u32],
        first_slot: usize,
    ) -> Result<Self> {
        let Relations { mut relations, terms } = relations;
        // Anagrams read each other, so they stay together. Within a bunch, independent relations
        // of the same length follow each other: they overlap, and their branches are predictable.
        relations.sort_unstable_by_key(|relation| (relation.class, relation.word));
        let mut rest = relations.as_mut_slice();
        for level in 1..=words.order() {
            while let in_level @ 1.. =
                rest.partition_point(|r| (r.word as usize) < words.size_to(level))
            {
                let class = rest[in_level.min(BUNCH) - 1].class;
                let length = rest.partition_point(|relation| relation.class <= class);
                let bunch = rest.split_off_mut(..length).expect("a part of the rest");
                bunch.sort_unstable_by_key(|r| (r.depth, r.terms.len(), r.word));
            }
        }

        let mut fill = Self {
            first_slot,
            steps: with_capacity(relations.len())?,
            terms: with_capacity(terms.len())?,
        };
        for (position, relation) in relations.into_iter().enumerate() {
            let slot = |index: u32| {
                let slot = slots[index as usize];
                assert!((slot as usize) < first_slot + position, "a relation reads earlier slots");
                slot
            };
            fill.steps.push(Step {
                left: slot(relation.left),
                right: slot(relation.right),
                terms: relation.terms.len() as u32,
                scale: relation.scale,
            });
            let in_slots = |term: &Term| Term { index: slot(term.index), ..*term };
            fill.terms.extend(terms[relation.terms].iter().map(in_slots));
            slots[relation.word as usize] = (first_slot + position) as u32;
        }
        Ok(fill)
    }

    pub fn words(&self) -> usize {
        self.steps.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.steps.as_slice()) + size_of_val(self.terms.as_slice())
    }

    #[inline(never)]
    pub fn run<T: Real, S: Simd>(&self, simd: S, state: &mut [Vector<T, S>]) {
        vectorized(
            simd,
            #[inline(always)]
            || self.relate::<T, S>(simd, state),
        );
    }

    #[inline(always)]
    fn relate<T: Real, S: Simd>(&self, simd: S, state: &mut [Vector<T, S>]) {
        assert!(state.len() >= self.first_slot + self.steps.len());
        let mut terms = self.terms.as_slice();
        for (position, step) in self.steps.iter().enumerate() {
            // SAFETY: `new` asserted that a step reads only slots before its own.
            let read = |slot: u32| unsafe { *state.get_unchecked(slot as usize) };
            let mut sum = zero();
            for term in terms.split_off(..step.terms as usize).expect("the step's terms") {
                let weight = T::splat(simd, T::from_f64(term.weight.into()));
                sum = T::mul_add(simd, read(term.index), weight, sum);
            }
            let sum = T::mul_add(simd, read(step.left), read(step.right), sum);
            state[self.first_slot + position] =
                T::times(simd, sum, T::splat(simd, T::from_f64(step.scale)));
        }
    }
}
