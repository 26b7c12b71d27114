//! The processor's peak rate of multiply-adds, which the benchmarks measure the kernel against.

use std::hint::black_box;

use pulp::Simd;

use super::{Real, lanes, vectorized};

/// Enough independent chains to hide the latency of two multiply-add units.
const CHAINS: usize = 12;

/// Does nothing but multiply-adds in registers, and returns how many, counting each lane.
pub(crate) fn multiply_adds<T: Real, S: Simd>(simd: S, rounds: usize) -> usize {
    vectorized(
        simd,
        #[inline(always)]
        || {
            let half = black_box(T::splat(simd, T::from_f64(0.5)));
            let mut chains = black_box([half; CHAINS]);
            for _ in 0..rounds {
                for chain in &mut chains {
                    *chain = T::mul_add(simd, *chain, half, half);
                }
            }
            black_box(chains);
        },
    );
    rounds * CHAINS * lanes::<T, S>()
}
