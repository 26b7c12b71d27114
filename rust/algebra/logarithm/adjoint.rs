//! From the gradient of a log-signature to that of its signature.
//!
//! With `A(0)` the gradient at the Lyndon words, and zero at the others, the series gives
//!
//! ```text
//! A(n + 1)[v] = −Σ X[u]·A(n)[uv]        gradient[u] = Σ A(n)[uv]·R(n + 1)[v], over all n
//! ```

use pulp::Simd;

use super::Logarithm;
use crate::algebra::contraction::{Over, add_contraction, contract};
use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::{Real, Vector, vectorized, zero};
use crate::words::brackets::Elimination;

impl Logarithm {
    pub fn adjoint_scratch_size(&self) -> usize {
        let series: usize = (1..self.words.order()).map(|level| self.words.size_to(level)).sum();
        series + 2 * self.below_top() + self.size
    }

    /// Replaces the log-signature's gradient, at the start of `grad`, with the signature's. The
    /// signature `x` needs no top level. The order is at least 2.
    #[inline(never)]
    pub fn adjoint<T: Real, S: Simd>(
        &self,
        simd: S,
        x: &[Vector<T, S>],
        grad: &mut [Vector<T, S>],
        scratch: &mut [Vector<T, S>],
        worker: &mut Worker,
    ) -> Result<()> {
        let (words, order, tokens) = (&self.words, self.words.order(), (simd, simd));
        let (given, rest) = scratch.split_at_mut(self.size);
        let (minus_x, rest) = rest.split_at_mut(self.below_top());
        let (a, mut series) = rest.split_at_mut(self.below_top());
        vectorized(
            simd,
            #[inline(always)]
            || {
                given.copy_from_slice(&grad[..self.size]);
                for &Elimination { from, to, weight } in self.eliminations.iter().rev() {
                    let weight = T::splat(simd, T::from_f64(weight.into()));
                    given[from as usize] =
                        T::mul_add(simd, given[to as usize], weight, given[from as usize]);
                }
                worker.spend(3.0 * self.eliminations.len() as f64)?;
                grad.fill(zero());
                for (index, &value) in self.indices().zip(&*given) {
                    grad[index] = value;
                }
                for (minus_x, &x) in minus_x.iter_mut().zip(x) {
                    *minus_x = T::minus(simd, zero(), x);
                }

                // R(1), R(2), … follow each other in `series`, each a level shorter.
                let mut end: usize = (1..order).map(|level| words.size_to(level)).sum();
                for n in (1..order).rev() {
                    let start = end - words.size_to(order - n);
                    series.copy_within(end..end + words.size_to(order - n - 1), start);
                    self.lower_series::<T, S>(simd, n, x, &mut series[start..end], worker)?;
                    end = start;
                }

                let prefixes = (Over::Prefixes, &*minus_x);
                a.fill(zero());
                for level in 1..order {
                    let (at, higher) = ((words, level), &grad[words.size_to(level)..]);
                    let target = &mut a[words.level(level)];
                    add_contraction::<T, S, S>(tokens, at, target, higher, prefixes, worker)?;
                }
                contract::<T, S, S>(tokens, words, grad, (Over::Suffixes, series), worker)?;

                for n in 1..order {
                    let words = &words.up_to(order - n);
                    series = &mut series[words.size()..];
                    let suffixes = (Over::Suffixes, &*series);
                    let constant = T::splat(simd, T::from_f64(1.0 / (n + 1) as f64));
                    for level in 1..words.order() + 1 {
                        let (lower, higher) = a.split_at_mut(words.size_to(level));
                        let (at, own) = ((words, level), &mut lower[words.level(level)]);
                        let target = &mut grad[words.level(level)];
                        for (sum, own) in target.iter_mut().zip(&mut *own) {
                            *sum = T::mul_add(simd, std::mem::replace(own, zero()), constant, *sum);
                        }
                        add_contraction::<T, S, S>(tokens, at, target, higher, suffixes, worker)?;
                        add_contraction::<T, S, S>(tokens, at, own, higher, prefixes, worker)?;
                    }
                }
                Ok(())
            },
        )
    }
}
