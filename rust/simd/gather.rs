//! A few adjacent values from each lane's own place, without a whole square's shuffles.

use pulp::Simd;

use super::{Real, Vector};

/// The bytes that are loaded from each place.
pub(crate) const GATHERED_BYTES: usize = 16;

/// Whether [`gather`] exists at this level. It does for AVX2, which loads half a vector for free.
pub(crate) const fn can_gather<T: Real, S: Simd>() -> bool {
    cfg!(target_arch = "x86_64") && size_of::<Vector<T, S>>() == 2 * GATHERED_BYTES
}

/// Vector `i` has value `i` of `values(lane)` in each lane. For `f64` there are only two.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(crate) fn gather<T: Real, S: Simd>(
    simd: S,
    values: impl Fn(usize) -> Gathered,
) -> [Vector<T, S>; 4] {
    #[cfg(target_arch = "x86_64")]
    if let Some(&pulp::x86::V3 { avx, .. }) = (&simd as &dyn std::any::Any).downcast_ref() {
        let count = GATHERED_BYTES / size_of::<T>();
        let (a, b) = (
            avx._mm256_set_m128(values(count), values(0)),
            avx._mm256_set_m128(values(count + 1), values(1)),
        );
        let (mut rows, mut more) = ([a, b], [a, b]);
        if count == 4 {
            let c = avx._mm256_set_m128(values(6), values(2));
            let d = avx._mm256_set_m128(values(7), values(3));
            rows = [avx._mm256_unpacklo_ps(a, b), avx._mm256_unpacklo_ps(c, d)];
            more = [avx._mm256_unpackhi_ps(a, b), avx._mm256_unpackhi_ps(c, d)];
        }
        return bytemuck::cast([
            avx._mm256_shuffle_ps::<0x44>(rows[0], rows[1]),
            avx._mm256_shuffle_ps::<0xee>(rows[0], rows[1]),
            avx._mm256_shuffle_ps::<0x44>(more[0], more[1]),
            avx._mm256_shuffle_ps::<0xee>(more[0], more[1]),
        ]);
    }
    unreachable!("a level that can gather")
}

#[cfg(target_arch = "x86_64")]
pub(crate) type Gathered = std::arch::x86_64::__m128;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) type Gathered = [u8; GATHERED_BYTES];
