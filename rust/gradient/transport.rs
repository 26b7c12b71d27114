//! A gradient carried forward along a path, with no record of the path's past.
//!
//! Let `P` and `Q` be the signatures of a path before and after a moment, `G` the gradient of
//! their product, and `μ(Y) = ⟨G, P·Y·Q⟩`. Then `μ(a)` is the gradient for a small move along the
//! letter `a` put in at that moment. While the path moves by `z`, `P` gains what `Q` loses, so
//! `μ(Y)` changes at the rate `μ([z, Y])`. With `N[abc…] = μ(…[c, [b, a]]…)`,
//!
//! ```text
//! dN[w]/ds = Σ z[c]·N[wc]        over the letters c, and constant at the top level
//! ```
//!
//! So the words form a tree again, and `N[ba…] = −N[ab…]` leaves one for each pair `a < b`. Within
//! a step every `N[w]` is a polynomial in `s`, whose derivatives come from its children's. A step
//! adds `−∫ (1 − s) dN[a]` to the gradient of the point before it, and `−∫ s dN[a]` to the next.

use pulp::Simd;

use super::derivatives::{INVERSE_FACTORIALS, Level, NODES, TILE, Tile, add_scaled, derive};
use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::{Real, Vector, vectorized, zero};
use crate::words::Words;

/// The most steps in a block.
pub(super) const BLOCK: usize = 32;
/// The vectors from one letter's gradients, point by point, to the next letter's.
pub(super) const POINTS: usize = BLOCK + 1;
/// Trees go through a block together up to so many leaves, which then stay in the cache.
const LEAVES: usize = 512;

/// The shape of the trees. At order 2, where `N[ab]` is constant, the roots are the letters.
#[derive(Clone, Copy)]
struct Forest {
    letters: usize,
    order: usize,
    roots: usize,
    /// The levels below the roots.
    height: usize,
}

impl Forest {
    fn new(words: &Words) -> Self {
        let (letters, order) = (words.channels(), words.order());
        let roots = if order == 2 { letters } else { letters * (letters - 1) / 2 };
        Self { letters, order, roots, height: (order - 2).max(1) }
    }

    /// The nodes so many levels below the roots.
    fn nodes(&self, depth: usize) -> usize {
        self.roots * self.letters.pow(depth as u32)
    }

    /// The vectors of the nodes, of a block's increments, and of the derivatives in work.
    fn sizes(&self) -> [usize; 3] {
        let derivatives: usize = (1..=self.height).map(|height| height + 1).sum();
        [
            (0..=self.height).map(|depth| self.nodes(depth)).sum(),
            BLOCK * self.letters,
            derivatives * NODES.max(self.letters) * TILE,
        ]
    }
}

/// `N` for a path in each lane, of two or more letters at order 2 or more.
pub(super) struct Transport<'a, T: Real, S: Simd> {
    simd: S,
    forest: Forest,
    /// Level by level. Node `n` has the children `n · letters + c`.
    nodes: &'a mut [Vector<T, S>],
    /// `[tile][letter]`
    increments: &'a mut [Tile<T, S>],
    derivatives: &'a mut [Tile<T, S>],
}

/// About the cycles of one step.
pub(super) fn step_cycles(words: &Words) -> f64 {
    0.4 * words.size() as f64 + 15.0 * words.channels() as f64
}

pub(super) fn buffer_size(words: &Words) -> usize {
    Forest::new(words).sizes().iter().sum()
}

impl<'a, T: Real, S: Simd> Transport<'a, T, S> {
    pub fn new(simd: S, words: &Words, buffer: &'a mut [Vector<T, S>]) -> Self {
        let forest = Forest::new(words);
        let (nodes, rest) = buffer.split_at_mut(forest.sizes()[0]);
        let (increments, derivatives) =
            rest.as_chunks_mut().0.split_at_mut(forest.sizes()[1] / TILE);
        Self { simd, forest, nodes, increments, derivatives }
    }

    /// Starts from `μ` at every word, which is overwritten from level 2 on. `spare` holds a level.
    #[inline(never)]
    pub fn start(
        &mut self,
        mu: &mut [Vector<T, S>],
        spare: &mut [Vector<T, S>],
        worker: &mut Worker,
    ) -> Result<()> {
        let (simd, Forest { letters, order, roots, .. }) = (self.simd, self.forest);
        let (mut levels, mut nodes) = (&mut mu[letters..], &mut *self.nodes);
        vectorized(
            simd,
            #[inline(always)]
            || {
                if order == 2 {
                    nodes.split_off_mut(..roots).expect("the roots").fill(zero());
                }
                for level in 2..order as u32 + 1 {
                    let mut from = levels.split_off_mut(..letters.pow(level)).expect("a level");
                    let mut to = &mut spare[..from.len()];
                    // Each pass opens the outermost bracket, whose letter joins the `done` ones.
                    let mut done = 1;
                    for inner in (2..level).rev().map(|inner| letters.pow(inner)) {
                        match done {
                            1 => open_bracket::<T, S>(simd, [letters, inner, 1], from, to),
                            _ => open_bracket::<T, S>(simd, [letters, inner, done], from, to),
                        }
                        (from, to, done) = (to, from, done * letters);
                        worker.spend(3.0 * to.len() as f64)?;
                    }
                    for a in 0..letters {
                        for b in if order == 2 { 0 } else { a + 1 }..letters {
                            let row = |word: usize| &from[word * done..][..done];
                            let target = nodes.split_off_mut(..done).expect("a tree's level");
                            subtract::<T, S>(
                                simd,
                                target,
                                row(b * letters + a),
                                row(a * letters + b),
                            );
                        }
                    }
                }
                Ok(())
            },
        )
    }

    /// Moves on by the increments in `block`, `[step][letter]`, and writes what these steps add
    /// to the gradients of their points to `points`, `[letter][point]`.
    #[inline(never)]
    pub fn advance(
        &mut self,
        block: &[Vector<T, S>],
        steps: usize,
        points: &mut [[Vector<T, S>; POINTS]],
        worker: &mut Worker,
    ) -> Result<()> {
        let (simd, forest) = (self.simd, self.forest);
        let Forest { letters, order, roots, height } = forest;
        let (tiles, leaves) = (steps.div_ceil(TILE), letters.pow(height as u32));
        vectorized(
            simd,
            #[inline(always)]
            || {
                for tile in 0..tiles {
                    for (letter, points) in points.iter_mut().enumerate() {
                        let z = &mut self.increments[tile * letters + letter];
                        for (offset, z) in z.iter_mut().enumerate() {
                            let step = tile * TILE + offset;
                            *z = if step < steps { block[step * letters + letter] } else { zero() };
                        }
                        points[tile * TILE..][..TILE + 1].fill(zero());
                    }
                }

                let together = (LEAVES / leaves).clamp(1, NODES);
                let (mut first, mut first_pair) = (0, [0, 1]);
                while first < roots {
                    let trees = first..roots.min(first + together);
                    let mut pair = first_pair;
                    for tile in 0..tiles {
                        let z = &self.increments[tile * letters..][..letters];
                        let level = Level { height, count: roots, nodes: &mut *self.nodes };
                        derive::<T, S>(simd, level, trees.clone(), z, self.derivatives);
                        pair = first_pair;
                        for (place, root) in trees.clone().enumerate() {
                            let own = &self.derivatives[place * (height + 1)..][..height + 1];
                            if order == 2 {
                                push_letter::<T, S>(simd, own[1], &mut points[root][tile * TILE..]);
                                continue;
                            }
                            let [a, b] = pair;
                            let [of_a, of_b] = points.get_disjoint_mut(pair).expect("two letters");
                            let targets = [&mut of_a[tile * TILE..], &mut of_b[tile * TILE..]];
                            push_pair::<T, S>(simd, own, [&z[a], &z[b]], targets);
                            pair = if b + 1 < letters { [a, b + 1] } else { [a + 1, a + 2] };
                        }
                    }
                    worker.spend((steps * trees.len() * leaves) as f64)?;
                    (first, first_pair) = (trees.end, pair);
                }
                Ok(())
            },
        )
    }
}

/// `to[y][c][r] = from[c][y][r] − from[y][c][r]`, for a letter `c` and `inner` words `y`.
#[inline(always)]
fn open_bracket<T: Real, S: Simd>(
    simd: S,
    [letters, inner, done]: [usize; 3],
    from: &[Vector<T, S>],
    to: &mut [Vector<T, S>],
) {
    for y in 0..inner {
        for c in 0..letters {
            let (front, back) = ((c * inner + y) * done, (y * letters + c) * done);
            let target = &mut to[back..][..done];
            subtract::<T, S>(simd, target, &from[front..][..done], &from[back..][..done]);
        }
    }
}

#[inline(always)]
fn subtract<T: Real, S: Simd>(
    simd: S,
    target: &mut [Vector<T, S>],
    a: &[Vector<T, S>],
    b: &[Vector<T, S>],
) {
    for (target, (&a, &b)) in target.iter_mut().zip(a.iter().zip(b)) {
        *target = T::minus(simd, a, b);
    }
}

/// Adds to a letter's gradients what the steps give in which it changes at steady `rates`.
#[inline(always)]
fn push_letter<T: Real, S: Simd>(simd: S, rates: Tile<T, S>, points: &mut [Vector<T, S>]) {
    add_scaled::<T, S>(simd, points, -0.5, &rates);
    add_scaled::<T, S>(simd, &mut points[1..], -0.5, &rates);
}

/// Adds to the gradients of the letters `a` and `b` what the `derivatives` of `N[ab]` give.
#[inline(always)]
fn push_pair<T: Real, S: Simd>(
    simd: S,
    derivatives: &[Tile<T, S>],
    [a, b]: [&Tile<T, S>; 2],
    [of_a, of_b]: [&mut [Vector<T, S>]; 2],
) {
    // ∫ (1 − s)·N[ab] and ∫ s·N[ab] over each step.
    let (mut early, mut late) = ([zero(); TILE], [zero(); TILE]);
    for (q, derivative) in derivatives.iter().enumerate() {
        let weight = INVERSE_FACTORIALS[q + 2];
        add_scaled::<T, S>(simd, &mut early, weight, derivative);
        add_scaled::<T, S>(simd, &mut late, INVERSE_FACTORIALS[q + 1] - weight, derivative);
    }
    let (of_a, of_b) = (&mut of_a[..TILE + 1], &mut of_b[..TILE + 1]);
    let (mut from_a, mut from_b) = (zero(), zero());
    for step in 0..TILE {
        of_a[step] = T::minus(simd, of_a[step], T::mul_add(simd, b[step], early[step], from_b));
        of_b[step] = T::plus(simd, of_b[step], T::mul_add(simd, a[step], early[step], from_a));
        (from_a, from_b) =
            (T::times(simd, a[step], late[step]), T::times(simd, b[step], late[step]));
    }
    of_a[TILE] = T::minus(simd, of_a[TILE], from_b);
    of_b[TILE] = T::plus(simd, of_b[TILE], from_a);
}
