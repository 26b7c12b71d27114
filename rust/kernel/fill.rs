//! Fills in the words that were not walked, from their shuffle relations.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::memory::{push, with_capacity};
use crate::simd::{Real, Vector, vectorized, zero};
use crate::words::Words;
use crate::words::shuffle::Relations;

/// Relations are reordered in bunches of about this many, whose slots fit the first-level cache.
const BUNCH: usize = 256;

/// Relations between slots. Each fills the next slot after those of the walk.
#[derive(Default)]
pub(crate) struct Fill {
    first_slot: usize,
    /// How many relations in a row have so many terms.
    runs: Vec<Run>,
    products: Vec<Product>,
    terms: Vec<(Place, f32)>,
}

struct Run {
    relations: u32,
    terms: u32,
}

struct Product {
    factors: [Place; 2],
    scale: f64,
}

/// A slot times 8, which the processor scales to any vector's address at no cost.
#[derive(Clone, Copy)]
struct Place(u32);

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
            runs: Vec::new(),
            products: with_capacity(relations.len())?,
            terms: with_capacity(terms.len())?,
        };
        for (position, relation) in relations.into_iter().enumerate() {
            let place = |index: u32| {
                let slot = slots[index as usize];
                assert!((slot as usize) < first_slot + position, "a relation reads earlier slots");
                Place(slot.checked_mul(8).expect("few slots"))
            };
            match fill.runs.last_mut() {
                Some(run) if run.terms as usize == relation.terms.len() => run.relations += 1,
                _ => {
                    push(&mut fill.runs, Run { relations: 1, terms: relation.terms.len() as u32 })?
                }
            }
            let factors = [relation.left, relation.right].map(place);
            fill.products.push(Product { factors, scale: relation.scale });
            let terms = terms[relation.terms].iter();
            fill.terms.extend(terms.map(|term| (place(term.index), term.weight)));
            slots[relation.word as usize] = (first_slot + position) as u32;
        }
        Ok(fill)
    }

    pub fn words(&self) -> usize {
        self.products.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.runs.as_slice())
            + size_of_val(self.products.as_slice())
            + size_of_val(self.terms.as_slice())
    }

    #[inline(never)]
    pub fn run<T: Real, S: Simd>(&self, simd: S, state: &mut [Vector<T, S>]) {
        assert!(state.len() >= self.first_slot + self.words());
        let (state, mut slot) = (state.as_mut_ptr(), self.first_slot);
        let (mut products, mut terms) = (self.products.as_ptr(), self.terms.as_ptr());
        macro_rules! relate {
            ($relations:expr, $terms:expr) => {
                for _ in 0..$relations {
                    // SAFETY: the runs count the products and the terms, there is a slot for each
                    // product, and `new` asserted that a relation reads only slots before its own.
                    unsafe {
                        let read = |Place(place): Place| {
                            *state.byte_add(place as usize * size_of::<Vector<T, S>>() / 8)
                        };
                        let mut sum = zero();
                        for &(place, weight) in std::slice::from_raw_parts(terms, $terms) {
                            let weight = T::splat(simd, T::from_f64(weight.into()));
                            sum = T::mul_add(simd, read(place), weight, sum);
                        }
                        let Product { factors: [left, right], scale } = *products;
                        let sum = T::mul_add(simd, read(left), read(right), sum);
                        *state.add(slot) = T::times(simd, sum, T::splat(simd, T::from_f64(scale)));
                        (products, terms, slot) = (products.add(1), terms.add($terms), slot + 1);
                    }
                }
            };
        }
        vectorized(
            simd,
            #[inline(always)]
            move || {
                for run in &self.runs {
                    // A literal count lets the compiler unroll the loop over the terms.
                    match run.terms {
                        0 => relate!(run.relations, 0),
                        1 => relate!(run.relations, 1),
                        2 => relate!(run.relations, 2),
                        3 => relate!(run.relations, 3),
                        4 => relate!(run.relations, 4),
                        5 => relate!(run.relations, 5),
                        6 => relate!(run.relations, 6),
                        more => relate!(run.relations, more as usize),
                    }
                }
            },
        );
    }
}
