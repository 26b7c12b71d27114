//! Transposes a square of values in registers: a row per path becomes a lane per path, or back.

use pulp::Simd;

use super::{MAX_LANES, Real, Vector, lanes};

/// Transposes the square held by the first `lanes::<T, S>()` vectors.
#[inline(always)]
pub(crate) fn transpose<T: Real, S: Simd>(simd: S, square: &mut [Vector<T, S>; MAX_LANES]) {
    swap_off_diagonal::<T, S, 1>(simd, square);
    swap_off_diagonal::<T, S, 2>(simd, square);
    swap_off_diagonal::<T, S, 4>(simd, square);
    swap_off_diagonal::<T, S, 8>(simd, square);
}

/// Swaps the two off-diagonal `SIDE` × `SIDE` blocks of every block twice that size.
#[inline(always)]
fn swap_off_diagonal<T: Real, S: Simd, const SIDE: usize>(
    simd: S,
    square: &mut [Vector<T, S>; MAX_LANES],
) {
    if SIDE < lanes::<T, S>() {
        for pair in 0..lanes::<T, S>() / 2 {
            let upper = pair / SIDE * 2 * SIDE + pair % SIDE;
            let rows = [square[upper], square[upper + SIDE]];
            [square[upper], square[upper + SIDE]] = exchange::<T, S, SIDE>(simd, rows);
        }
    }
}

/// In runs of `SIDE` lanes, `[a0 a1 a2 a3], [b0 b1 b2 b3]` become `[a0 b0 a2 b2], [a1 b1 a3 b3]`.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
fn exchange<T: Real, S: Simd, const SIDE: usize>(
    simd: S,
    mut rows: [Vector<T, S>; 2],
) -> [Vector<T, S>; 2] {
    #[cfg(target_arch = "x86_64")]
    {
        use bytemuck::cast;
        let token: &dyn std::any::Any = &simd;
        if let Some(&simd) = token.downcast_ref() {
            return cast(x86::exchange_512::<T, SIDE>(simd, cast(rows)));
        }
        if let Some(&simd) = token.downcast_ref() {
            return cast(x86::exchange_256(simd, SIDE * size_of::<T>(), cast(rows)));
        }
    }
    let values: &mut [T] = bytemuck::cast_slice_mut(&mut rows);
    for lane in 0..lanes::<T, S>() {
        if lane & SIDE != 0 {
            values.swap(lane, lanes::<T, S>() + lane - SIDE);
        }
    }
    rows
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256, __m512};

    use bytemuck::cast;
    use pulp::x86::{V3, V4};

    /// Which of the two rows' 32 four-byte words make up the first or the second result.
    const fn sources(bytes: usize, second: bool) -> [u32; 16] {
        let run = bytes / 4;
        let mut sources = [0; 16];
        let mut word = 0;
        while word < 16 {
            let from = if word & run == 0 { word } else { 16 + word - run };
            sources[word] = (from + if second { run } else { 0 }) as u32;
            word += 1;
        }
        sources
    }

    #[inline(always)]
    pub fn exchange_512<T, const SIDE: usize>(simd: V4, [a, b]: [__m512; 2]) -> [__m512; 2] {
        let first = cast(const { sources(SIDE * size_of::<T>(), false) });
        let second = cast(const { sources(SIDE * size_of::<T>(), true) });
        let avx = simd.avx512f;
        [avx._mm512_permutex2var_ps(a, first, b), avx._mm512_permutex2var_ps(a, second, b)]
    }

    #[inline(always)]
    pub fn exchange_256(simd: V3, bytes: usize, [a, b]: [__m256; 2]) -> [__m256; 2] {
        let avx = simd.avx;
        match bytes {
            4 => [
                avx._mm256_blend_ps::<0xaa>(a, avx._mm256_moveldup_ps(b)),
                avx._mm256_blend_ps::<0xaa>(avx._mm256_movehdup_ps(a), b),
            ],
            8 => [avx._mm256_shuffle_ps::<0x44>(a, b), avx._mm256_shuffle_ps::<0xee>(a, b)],
            _ => {
                [avx._mm256_permute2f128_ps::<0x20>(a, b), avx._mm256_permute2f128_ps::<0x31>(a, b)]
            }
        }
    }
}
