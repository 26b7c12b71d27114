//! The logarithm of a signature `1 + X`, at the Lyndon words.
//!
//! ```text
//! log(1 + X) = X − X²/2 + X³/3 − … = X·R(1),    R(n) = 1/n − X·R(n + 1)
//! ```
//!
//! `R(n)` is needed only up to level `order − n`, so it is small and computed in full. The last
//! product is computed at the Lyndon words alone.

mod adjoint;
pub(crate) mod inverse;

use std::ops::Range;
use std::sync::Arc;

use pulp::{Scalar, Simd};

use crate::error::Result;
use crate::runtime::cache::{Cached, cached};
use crate::runtime::memory::push;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, Vector};
use crate::words::Words;
use crate::words::brackets::{self, Elimination};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    /// The logarithm's coefficients at the Lyndon words.
    Words,
    /// Its coordinates in the basis of the Lyndon words' brackets.
    Brackets,
}

pub(crate) struct Logarithm {
    words: Words,
    basis: Basis,
    size: usize,
    runs: Vec<Run>,
    /// For each run, the indices of its first word's prefix and suffix at every split.
    splits: Vec<[u32; 2]>,
    eliminations: Vec<Elimination>,
}

/// Consecutive Lyndon words that differ in their last letter alone.
struct Run {
    indices: Range<u32>,
    level: u32,
}

impl Logarithm {
    pub fn get(words: &Words, basis: Basis, runtime: &Runtime) -> Result<Arc<Self>> {
        let key = (words.channels(), words.order(), basis);
        cached(key, || runtime.alone(|worker| Self::build(words, basis, worker)))
    }

    fn build(words: &Words, basis: Basis, worker: &mut Worker) -> Result<Self> {
        let (mut runs, mut splits) = (Vec::<Run>::new(), Vec::new());
        words.for_each_lyndon(|word| {
            let index = words.index(word) as u32;
            match runs.last_mut() {
                Some(run) if run.indices.end == index && word.last() != Some(&0) => {
                    run.indices.end += 1
                }
                _ => {
                    push(&mut runs, Run { indices: index..index + 1, level: word.len() as u32 })?;
                    for split in 1..word.len() {
                        let (prefix, suffix) = word.split_at(split);
                        push(&mut splits, [prefix, suffix].map(|part| words.index(part) as u32))?;
                    }
                }
            }
            worker.spend(20.0 * word.len() as f64)
        })?;
        let eliminations = match basis {
            Basis::Words => Vec::new(),
            Basis::Brackets => brackets::eliminations(words, worker)?,
        };
        Ok(Self {
            words: words.clone(),
            basis,
            size: words.lyndon_size(),
            runs,
            splits,
            eliminations,
        })
    }

    /// The indices of the Lyndon words.
    fn indices(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().flat_map(|run| run.indices.start as usize..run.indices.end as usize)
    }

    fn below_top(&self) -> usize {
        self.words.size_to(self.words.order().saturating_sub(1))
    }

    pub fn scratch_size(&self) -> usize {
        2 * self.below_top() + self.size
    }

    /// The logarithm of each lane's signature, whose `coefficient` is looked up by index. Of the
    /// top level it asks for the Lyndon words only.
    #[inline(always)]
    pub fn of<'a, T: Real, S: Simd>(
        &self,
        simd: S,
        coefficient: impl Fn(usize) -> Vector<T, S>,
        scratch: &'a mut [Vector<T, S>],
        worker: &mut Worker,
    ) -> Result<&'a [Vector<T, S>]> {
        let (x, rest) = scratch.split_at_mut(self.below_top());
        let (series, rest) = rest.split_at_mut(self.below_top());
        let result = &mut rest[..self.size];
        for (index, x) in x.iter_mut().enumerate() {
            *x = coefficient(index);
        }

        for n in (1..self.words.order()).rev() {
            self.lower_series::<T, S>(simd, n, x, series, worker)?;
        }

        let (mut entries, mut splits) = (result.iter_mut(), self.splits.as_slice());
        for run in &self.runs {
            let splits = splits.split_off(..run.level as usize - 1).expect("the run's splits");
            for ((offset, index), entry) in run.indices.clone().enumerate().zip(&mut entries) {
                let mut sum = coefficient(index as usize);
                for &[prefix, suffix] in splits {
                    sum =
                        T::mul_add(simd, x[prefix as usize], series[suffix as usize + offset], sum);
                }
                *entry = sum;
            }
            worker.spend((3 * run.indices.len() * run.level as usize) as f64)?;
        }

        for &Elimination { from, to, weight } in &self.eliminations {
            let weight = T::splat(simd, T::from_f64(weight.into()));
            result[to as usize] =
                T::mul_add(simd, result[from as usize], weight, result[to as usize]);
        }
        worker.spend(3.0 * self.eliminations.len() as f64)?;
        Ok(result)
    }

    /// Turns `R(n + 1)` into `R(n)`, both without their constant term.
    #[inline(always)]
    fn lower_series<T: Real, S: Simd>(
        &self,
        simd: S,
        n: usize,
        x: &[Vector<T, S>],
        series: &mut [Vector<T, S>],
        worker: &mut Worker,
    ) -> Result<()> {
        let words = &self.words;
        let minus_one = T::splat(simd, T::from_f64(-1.0));
        let constant = T::splat(simd, T::from_f64(-1.0 / (n + 1) as f64));
        for level in (1..=words.order() - n).rev() {
            let (lower, rest) = series.split_at_mut(words.level(level).start);
            let target = &mut rest[..words.count(level)];
            for (entry, &x) in target.iter_mut().zip(&x[words.level(level)]) {
                *entry = T::times(simd, x, constant);
            }
            for split in 1..level {
                let suffixes = &lower[words.level(level - split)];
                for (rank, &prefix) in x[words.level(split)].iter().enumerate() {
                    let prefix = T::times(simd, prefix, minus_one);
                    for (entry, &suffix) in target[rank * suffixes.len()..].iter_mut().zip(suffixes)
                    {
                        *entry = T::mul_add(simd, prefix, suffix, *entry);
                    }
                }
                worker.spend(2.0 * target.len() as f64)?;
            }
        }
        Ok(())
    }

    /// The logarithm of one signature.
    pub fn of_row<'a, T: Real>(
        &self,
        signature: &[T],
        scratch: &'a mut [T],
        worker: &mut Worker,
    ) -> Result<&'a [T]> {
        let signature: &[Vector<T, Scalar>] = bytemuck::cast_slice(signature);
        let scratch = bytemuck::cast_slice_mut(scratch);
        let values = self.of::<T, Scalar>(Scalar, |index| signature[index], scratch, worker)?;
        Ok(bytemuck::cast_slice(values))
    }
}

impl Cached for Logarithm {
    type Key = (usize, usize, Basis);

    fn key(&self) -> Self::Key {
        (self.words.channels(), self.words.order(), self.basis)
    }

    fn bytes(&self) -> usize {
        size_of_val(self.runs.as_slice())
            + size_of_val(self.splits.as_slice())
            + size_of_val(self.eliminations.as_slice())
    }
}
