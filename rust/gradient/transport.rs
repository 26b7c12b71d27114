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
                    // Each pass opens the outermost brackets, whose letters join the `done` ones.
                    let (mut left, mut done) = (level - 1, 1);
                    if left % 2 == 1 && left > 1 {
                        open_one::<T, S>(simd, [letters, letters.pow(left)], from, to);
                        (from, to, left, done) = (to, from, left - 1, letters);
                    }
                    while left > 2 {
                        let sizes = [letters, letters.pow(left - 1), done];
                        for (y, to) in to.chunks_exact_mut(letters * letters * done).enumerate() {
                            open_two::<T, S>(simd, sizes, (y, 0), from, to);
                        }
                        (from, to, left, done) = (to, from, left - 2, done * letters * letters);
                        worker.spend(5.0 * to.len() as f64)?;
                    }
                    for a in 0..letters {
                        let first = if order == 2 { 0 } else { a + 1 };
                        let count = (letters - first) * letters.pow(level - 2);
                        let to = nodes.split_off_mut(..count).expect("some trees' level");
                        if level > 2 {
                            open_two::<T, S>(simd, [letters, letters, done], (a, first), from, to);
                            continue;
                        }
                        for (to, b) in to.iter_mut().zip(first..) {
                            *to = T::minus(simd, from[b * letters + a], from[a * letters + b]);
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
        block: &mut [Vector<T, S>],
        steps: usize,
        points: &mut [Vector<T, S>],
        worker: &mut Worker,
    ) -> Result<()> {
        let Forest { letters, order, roots, height } = self.forest;
        block[steps * letters..steps.next_multiple_of(TILE) * letters].fill(zero());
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

/// `to[y][c] = from[c][y] − from[y][c]`, for a letter `c` and `inner` words `y`.
#[inline(always)]
fn open_one<T: Real, S: Simd>(
    simd: S,
    [letters, inner]: [usize; 2],
    from: &[Vector<T, S>],
    to: &mut [Vector<T, S>],
) {
    for y in 0..inner {
        let (own, to) = (&from[y * letters..][..letters], &mut to[y * letters..][..letters]);
        for c in 0..letters {
            to[c] = T::minus(simd, from[c * inner + y], own[c]);
        }
    }
}

/// `to[b][c] = from[c][b][y] − from[c][y][b] − from[b][y][c] + from[y][b][c]`, for one of `inner`
/// words `y` and the letters `b` from the `first` on. Each entry is a row of `done` vectors.
#[inline(always)]
fn open_two<T: Real, S: Simd>(
    simd: S,
    [letters, inner, done]: [usize; 3],
    (y, first): (usize, usize),
    from: &[Vector<T, S>],
    mut to: &mut [Vector<T, S>],
) {
    for b in first..letters {
        let (by, yb) = (b * inner + y, y * letters + b);
        for c in 0..letters {
            let before = c * letters * inner;
            let places = [before + by, before + yb, by * letters + c, yb * letters + c];
            if done == 1 {
                let to = to.split_off_first_mut().expect("an entry");
                *to = bracket::<T, S>(simd, |term| from[places[term]]);
                continue;
            }
            let row = |term: usize| &from[places[term] * done..][..done];
            let rows = [row(0), row(1), row(2), row(3)];
            let to = to.split_off_mut(..done).expect("a row");
            for index in 0..done {
                to[index] = bracket::<T, S>(simd, |term| rows[term][index]);
            }
        }
    }
}

#[inline(always)]
fn bracket<T: Real, S: Simd>(simd: S, term: impl Fn(usize) -> Vector<T, S>) -> Vector<T, S> {
    T::minus(simd, T::minus(simd, term(0), term(2)), T::minus(simd, term(1), term(3)))
}
