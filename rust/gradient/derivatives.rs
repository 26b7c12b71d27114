//! The inner loops: a tree of values with `dN[w]/ds = Σ z[c]·N[wc]`, moved over a few steps.
//!
//! The leaves are constant, so a node of height `h` is a polynomial of degree `h` within a step.
//! Its derivative `q + 1` is `Σ z[c]` times its children's derivative `q`, and it gains their
//! Taylor sum.

use std::ops::Range;

use pulp::Simd;

use crate::limits::MAX_ORDER;
use crate::simd::{Real, Vector, vectorized, zero};

/// The steps taken at once, so that each coefficient is loaded once for all of them.
pub(super) const TILE: usize = 4;
/// About how many nodes of a level are worked on together.
pub(super) const NODES: usize = 16;

/// A value for each step of a tile.
pub(super) type Tile<T, S> = [Vector<T, S>; TILE];

pub(super) const INVERSE_FACTORIALS: [f64; MAX_ORDER + 2] = {
    let (mut inverses, mut q) = ([1.0; MAX_ORDER + 2], 1);
    while q < inverses.len() {
        inverses[q] = inverses[q - 1] / q as f64;
        q += 1;
    }
    inverses
};

/// The `count` nodes of one height, followed by all lower ones.
pub(super) struct Level<'a, V> {
    pub height: usize,
    pub count: usize,
    pub nodes: &'a mut [V],
}

/// Moves the `wanted` nodes of a level, and all below them, over a tile of steps. Writes their
/// derivatives at the start of each step to `out`, `[node][0..=height]`, and uses the rest of it.
#[inline(never)]
pub(super) fn derive<T: Real, S: Simd>(
    simd: S,
    Level { height, count, nodes }: Level<Vector<T, S>>,
    wanted: Range<usize>,
    z: &[Tile<T, S>],
    out: &mut [Tile<T, S>],
) {
    let letters = z.len();
    let (own, lower) = nodes.split_at_mut(count);
    let (mut own, mut first) = (&mut own[wanted.clone()], wanted.start);
    let (mut out, children) = out.split_at_mut(own.len() * (height + 1));
    vectorized(
        simd,
        #[inline(always)]
        || {
            if height == 1 {
                return over_leaves::<T, S>(simd, own, &lower[first * letters..], z, out);
            }
            let together = (NODES as u32 / letters as u32).max(1) as usize;
            while !own.is_empty() {
                let own = own.split_off_mut(..together.min(own.len())).expect("some nodes");
                let out = out.split_off_mut(..own.len() * (height + 1)).expect("their derivatives");
                let level =
                    Level { height: height - 1, count: count * letters, nodes: &mut *lower };
                let below = first * letters..(first + own.len()) * letters;
                derive::<T, S>(simd, level, below, z, children);
                // Literal sizes let the compiler unroll the shortest loops.
                match (letters, height) {
                    (2, _) => over_children::<T, S>(simd, height, own, children, &z[..2], out),
                    (_, 2) => over_children::<T, S>(simd, 2, own, children, z, out),
                    _ => over_children::<T, S>(simd, height, own, children, z, out),
                }
                first += own.len();
            }
        },
    );
}

/// Nodes of height 1, where nearly all the work is: a small matrix product.
#[inline(always)]
fn over_leaves<T: Real, S: Simd>(
    simd: S,
    own: &mut [Vector<T, S>],
    leaves: &[Vector<T, S>],
    z: &[Tile<T, S>],
    out: &mut [Tile<T, S>],
) {
    let mut node = 0;
    while node < own.len() {
        let (own, out) = (&mut own[node..], &mut out[2 * node..]);
        let leaves = &leaves[node * z.len()..];
        node += match own.len() {
            1 => rows_of_leaves::<T, S, 1>(simd, own, leaves, z, out),
            2 | 4 => rows_of_leaves::<T, S, 2>(simd, own, leaves, z, out),
            _ => rows_of_leaves::<T, S, 3>(simd, own, leaves, z, out),
        };
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds keep the arrays in registers")]
fn rows_of_leaves<T: Real, S: Simd, const ROWS: usize>(
    simd: S,
    own: &mut [Vector<T, S>],
    leaves: &[Vector<T, S>],
    z: &[Tile<T, S>],
    out: &mut [Tile<T, S>],
) -> usize {
    let (own, out, leaves) = (&mut own[..ROWS], &mut out[..2 * ROWS], &leaves[..ROWS * z.len()]);
    let mut rates = [[zero(); TILE]; ROWS];
    for (letter, increments) in z.iter().enumerate() {
        for step in 0..TILE {
            for row in 0..ROWS {
                // SAFETY: `leaves` was cut to a row of `z.len()` for each of `ROWS`.
                let leaf = unsafe { *leaves.get_unchecked(row * z.len() + letter) };
                rates[row][step] = T::mul_add(simd, leaf, increments[step], rates[row][step]);
            }
        }
    }
    for row in 0..ROWS {
        out[2 * row] = gain::<T, S>(simd, &mut own[row], rates[row]);
        out[2 * row + 1] = rates[row];
    }
    ROWS
}

#[inline(always)]
fn over_children<T: Real, S: Simd>(
    simd: S,
    height: usize,
    own: &mut [Vector<T, S>],
    children: &[Tile<T, S>],
    z: &[Tile<T, S>],
    out: &mut [Tile<T, S>],
) {
    for (node, value) in own.iter_mut().enumerate() {
        let children = &children[node * z.len() * height..][..z.len() * height];
        let out = &mut out[node * (height + 1)..][..height + 1];
        let mut gains = [zero(); TILE];
        for q in (0..height).rev() {
            let mut sums = [zero(); TILE];
            for (letter, z) in z.iter().enumerate() {
                // SAFETY: `children` was cut to `height` tiles for each letter.
                let child = unsafe { children.get_unchecked(letter * height + q) };
                for step in 0..TILE {
                    sums[step] = T::mul_add(simd, child[step], z[step], sums[step]);
                }
            }
            out[q + 1] = sums;
            add_scaled::<T, S>(simd, &mut gains, INVERSE_FACTORIALS[q + 1], &sums);
        }
        out[0] = gain::<T, S>(simd, value, gains);
    }
}

/// Adds each step's gain to `value`, and returns what it was before each.
#[inline(always)]
fn gain<T: Real, S: Simd>(simd: S, value: &mut Vector<T, S>, mut gains: Tile<T, S>) -> Tile<T, S> {
    let mut now = *value;
    for entry in &mut gains {
        (*entry, now) = (now, T::plus(simd, now, *entry));
    }
    *value = now;
    gains
}

#[inline(always)]
pub(super) fn add_scaled<T: Real, S: Simd>(
    simd: S,
    sums: &mut [Vector<T, S>],
    by: f64,
    values: &Tile<T, S>,
) {
    let factor = T::splat(simd, T::from_f64(by));
    for (sum, &value) in sums[..TILE].iter_mut().zip(values) {
        *sum = T::mul_add(simd, value, factor, *sum);
    }
}
