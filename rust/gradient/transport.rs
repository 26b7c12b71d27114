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

use super::derivatives::{BLOCK, Level, Pass, TILE, cells, work_size};
use crate::error::Result;
use crate::runtime::Worker;
use crate::simd::{Real, Vector, vectorized, zero};
use crate::words::Words;

/// About how many leaves are passed between two chances to interrupt.
const LEAVES: usize = 4096;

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

    fn size(&self) -> usize {
        (0..=self.height).map(|depth| self.nodes(depth)).sum()
    }
}

/// `N` for a path in each lane, of two or more letters at order 2 or more.
pub(super) struct Transport<'a, T: Real, S: Simd> {
    simd: S,
    forest: Forest,
    /// Level by level. Node `n` has the children `n · letters + c`.
    nodes: &'a mut [Vector<T, S>],
    work: &'a mut [Vector<T, S>],
}

/// About the cycles of one step.
pub(super) fn step_cycles(words: &Words) -> f64 {
    0.4 * words.size() as f64 + 15.0 * words.channels() as f64
}

pub(super) fn buffer_size(words: &Words) -> usize {
    let forest = Forest::new(words);
    forest.size() + work_size(forest.height)
}

/// The steps of a block: fewer, where more would push the increments out of the first-level cache.
pub(super) fn block_steps(words: &Words) -> usize {
    (384 / words.channels()).clamp(4 * TILE, BLOCK).next_multiple_of(TILE)
}

impl<'a, T: Real, S: Simd> Transport<'a, T, S> {
    pub fn new(simd: S, words: &Words, buffer: &'a mut [Vector<T, S>]) -> Self {
        let forest = Forest::new(words);
        let (nodes, work) = buffer.split_at_mut(forest.size());
        work.fill(zero());
        Self { simd, forest, nodes, work }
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
    /// to the gradients of their points to `points`, `[point][letter]`.
    pub fn advance(
        &mut self,
        block: &[Vector<T, S>],
        steps: usize,
        points: &mut [Vector<T, S>],
        worker: &mut Worker,
    ) -> Result<()> {
        let Forest { letters, order, roots, height } = self.forest;
        points[..(steps + 1) * letters].fill(zero());
        let pass = Pass::<T, S>::new(self.simd, [letters, steps, height], block, points, self.work);
        let level = Level { height, count: roots, nodes: cells(self.nodes) };
        let leaves = letters.pow(height as u32);
        let (together, mut first, mut pair) = (1 + (LEAVES >> leaves.ilog2()), 0, [0, 1]);
        while first < roots {
            let trees = first..roots.min(first + together);
            match order {
                2 => pass.letters(level, trees.clone()),
                _ => pair = pass.pairs(level, trees.clone(), pair),
            }
            worker.spend((steps * trees.len() * leaves) as f64)?;
            first = trees.end;
        }
        Ok(())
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
