//! Chen's identity one word at a time, for a signature in each lane.
//!
//! [`super::chen::concatenate`] stores a coefficient once for each of its splits, and rows of
//! vectors are too large for that to be cheap. Here all its splits are summed in a register.

use pulp::Simd;

use crate::error::Result;
use crate::runtime::memory::with_capacity;
use crate::simd::vectorized;
use crate::words::Words;

pub(crate) struct Splits<'a, L> {
    each: L,
    words: &'a Words,
    /// For each word, from the top level down, the byte offsets in a row of vectors of its prefixes
    /// and of the suffixes that go with them.
    offsets: Vec<[u32; 2]>,
}

impl<'a, L: Simd> Splits<'a, L> {
    pub fn new(each: L, words: &'a Words) -> Result<Self> {
        let offset = |index: usize| u32::try_from(index * size_of::<L::f64s>()).expect("few words");
        let mut offsets = with_capacity(words.size() * words.order())?;
        for level in (2..=words.order()).rev() {
            for rank in 0..words.count(level) {
                offsets.extend((1..level).map(|split| {
                    let suffixes = words.level(level - split);
                    let prefix = words.level(split).start + rank / suffixes.len();
                    [prefix, suffixes.start + rank % suffixes.len()].map(offset)
                }));
            }
        }
        Ok(Self { each, words, offsets })
    }

    /// Turns `first` into the signatures of its paths followed by `second`'s.
    #[inline(never)]
    pub fn concatenate(&self, first: &mut [L::f64s], second: &[L::f64s]) {
        let mut offsets = self.offsets.as_slice();
        vectorized(
            self.each,
            #[inline(always)]
            || {
                for level in (1..self.words.order() + 1).rev() {
                    let count = self.words.count(level) * (level - 1);
                    let offsets = offsets.split_off(..count).expect("the level's splits");
                    // A literal count lets the compiler unroll the loop over the splits.
                    match level {
                        2 => self.level(2, offsets, first, second),
                        3 => self.level(3, offsets, first, second),
                        4 => self.level(4, offsets, first, second),
                        5 => self.level(5, offsets, first, second),
                        _ => self.level(level, offsets, first, second),
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn level(&self, level: usize, offsets: &[[u32; 2]], first: &mut [L::f64s], second: &[L::f64s]) {
        let (each, indices) = (self.each, self.words.level(level));
        let (prefixes, targets) = first[..indices.end].split_at_mut(indices.start);
        let (suffixes, own) = second[..indices.end].split_at(indices.start);
        assert!(offsets.len() == targets.len() * (level - 1));
        for rank in 0..targets.len() {
            let mut sum = each.add_f64s(targets[rank], own[rank]);
            for split in 0..level - 1 {
                // SAFETY: the offsets were counted above, and `new` made them those of whole
                // vectors in the lower levels.
                let (prefix, suffix) = unsafe {
                    let [prefix, suffix] = *offsets.get_unchecked(rank * (level - 1) + split);
                    (
                        *prefixes.as_ptr().byte_add(prefix as usize),
                        *suffixes.as_ptr().byte_add(suffix as usize),
                    )
                };
                sum = each.mul_add_e_f64s(prefix, suffix, sum);
            }
            targets[rank] = sum;
        }
    }
}
