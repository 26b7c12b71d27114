//! The inner loops: trees of values with `dN[w]/ds = Σ z[c]·N[wc]`, moved over a block of steps.
//!
//! The leaves are constant, so a node of height `h` is a polynomial of degree `h` within a step.
//! Its derivative `q + 1` is `Σ z[c]` times its children's derivative `q`, and it gains their
//! Taylor sum. As in the kernel, the words are outside and time is inside:
//!
//! ```text
//! visit(node):  for each child:  visit(child)
//!               for each step:   hand the node's derivatives to its sink, and move it on
//! ```

use std::cell::Cell;
use std::ops::Range;

use pulp::Simd;

use crate::limits::MAX_ORDER;
use crate::simd::{Real, Vector, vectorized, zero};

/// The most steps in a block.
pub(super) const BLOCK: usize = 32;
/// The steps and the nodes whose sums over leaves are in registers together.
pub(super) const TILE: usize = 4;
const ROWS: usize = 3;

/// A value for each step. The odd length keeps rows from competing for places in the cache.
type Row<T, S> = [Cell<Vector<T, S>>; BLOCK + 1];

const INVERSE_FACTORIALS: [f64; MAX_ORDER + 2] = {
    let (mut inverses, mut q) = ([1.0; MAX_ORDER + 2], 1);
    while q < inverses.len() {
        inverses[q] = inverses[q - 1] / q as f64;
        q += 1;
    }
    inverses
};

/// The vectors that [`Pass::new`] needs for trees of `height`: zeros, then each height's rows.
pub(super) fn work_size(height: usize) -> usize {
    (height + first_row(height + 1)) * (BLOCK + 1)
}

const fn first_row(height: usize) -> usize {
    if height == 1 { 0 } else { ROWS - 1 + height * (height - 1) / 2 }
}

/// One block's way through the trees.
pub(super) struct Pass<'a, T: Real, S: Simd> {
    simd: S,
    letters: usize,
    steps: usize,
    /// The increments, `[step][letter]`, and the gradients, `[point][letter]`.
    block: &'a [Vector<T, S>],
    points: &'a [Cell<Vector<T, S>>],
    zeros: &'a [Row<T, S>],
    /// The derivatives from the first on, of the node in work at each height.
    rows: &'a [Row<T, S>],
}

/// The `count` nodes of one height, followed by all lower ones.
#[derive(Clone, Copy)]
pub(super) struct Level<'a, V> {
    pub height: usize,
    pub count: usize,
    pub nodes: &'a [Cell<V>],
}

impl<'a, V> Level<'a, V> {
    /// The children of some nodes of height 1.
    #[inline(always)]
    fn leaves(self, nodes: Range<usize>, letters: usize) -> &'a [Cell<V>] {
        &self.nodes[self.count + nodes.start * letters..self.count + nodes.end * letters]
    }

    #[inline(always)]
    fn below(self, letters: usize) -> Self {
        let (height, count) = (self.height - 1, self.count * letters);
        Self { height, count, nodes: &self.nodes[self.count..] }
    }
}

impl<'a, T: Real, S: Simd> Pass<'a, T, S> {
    /// `block` has whole tiles, padded with zeros. `work` starts with the zeros that [`work_size`] counts.
    pub fn new(
        simd: S,
        [letters, steps, height]: [usize; 3],
        block: &'a [Vector<T, S>],
        points: &'a mut [Vector<T, S>],
        work: &'a mut [Vector<T, S>],
    ) -> Self {
        assert!(steps <= BLOCK && block.len() >= steps.next_multiple_of(TILE) * letters);
        assert!(points.len() >= (steps + 1) * letters);
        let (zeros, rows) = cells(work).as_chunks().0.split_at(height);
        Self { simd, letters, steps, block, points: cells(points), zeros, rows }
    }

    /// At order 2 the roots are the letters, and a step's two points share what they gain.
    #[inline(never)]
    pub fn letters(&self, roots: Level<Vector<T, S>>, wanted: Range<usize>) {
        vectorized(
            self.simd,
            #[inline(always)]
            || {
                self.over_leaves(
                    roots,
                    wanted,
                    #[inline(always)]
                    |letter, rates| {
                        let (half, mut carry) = (self.constant(-0.5), zero());
                        for (step, rate) in rates[..self.steps].iter().enumerate() {
                            let share = T::times(self.simd, rate.get(), half);
                            self.points[step * self.letters + letter]
                                .set(T::plus(self.simd, carry, share));
                            carry = share;
                        }
                        self.points[self.steps * self.letters + letter].set(carry);
                    },
                )
            },
        );
    }

    /// Moves the `wanted` roots, which are `N[ab]` from the `pair` on, and returns the next pair.
    #[inline(never)]
    pub fn pairs(
        &self,
        roots: Level<Vector<T, S>>,
        wanted: Range<usize>,
        mut pair: [usize; 2],
    ) -> [usize; 2] {
        let mut next_sink = || {
            let own @ [a, b] = pair;
            assert!(a < b && b < self.letters);
            pair = if b + 1 < self.letters { [a, b + 1] } else { [a + 1, a + 2] };
            Pair { letters: own, carries: [zero(); 2] }
        };
        if roots.height > 1 {
            wanted.for_each(|root| self.visit(roots, root, next_sink()));
        } else {
            vectorized(
                self.simd,
                #[inline(always)]
                || {
                    self.over_leaves(
                        roots,
                        wanted,
                        #[inline(always)]
                        |root, rates| {
                            self.scan(&roots.nodes[root], std::slice::from_ref(rates), next_sink())
                        },
                    )
                },
            );
        }
        pair
    }

    /// Moves a node of height 2 or more, and all below it.
    #[inline(never)]
    fn visit(&self, level: Level<Vector<T, S>>, node: usize, sink: impl Sink<T, S>) {
        let (letters, height, below) = (self.letters, level.height, level.below(self.letters));
        vectorized(
            self.simd,
            #[inline(always)]
            || {
                let (value, own) = (&level.nodes[node], &self.rows[first_row(height)..][..height]);
                let (first, zeros) = (node * letters, &self.zeros[..height]);
                let parent = |letter| {
                    assert!(letter < letters);
                    Parent { letter, from: if letter == 0 { zeros } else { own }, to: own }
                };
                match (height, letters) {
                    (2, 2) => return self.two_levels::<2>(value, below, node, sink),
                    (2, 3) => return self.two_levels::<3>(value, below, node, sink),
                    (2, 4) => return self.two_levels::<4>(value, below, node, sink),
                    (2, 5) => return self.two_levels::<5>(value, below, node, sink),
                    (2, 6) => return self.two_levels::<6>(value, below, node, sink),
                    (2, _) => self.lowest_children(below, first, own),
                    _ => (0..letters).for_each(|c| self.visit(below, first + c, parent(c))),
                }
                // A literal height lets the compiler unroll the loops over the derivatives.
                match height {
                    2 => self.scan(value, &own[..2], sink),
                    3 => self.scan(value, &own[..3], sink),
                    4 => self.scan(value, &own[..4], sink),
                    _ => self.scan(value, own, sink),
                }
            },
        );
    }

    /// Moves one node, whose derivatives from the first on are `own`.
    #[inline(always)]
    fn scan(&self, node: &Cell<Vector<T, S>>, own: &[Row<T, S>], mut sink: impl Sink<T, S>) {
        let (simd, height, mut value) = (self.simd, own.len(), node.get());
        sink.open(height);
        for step in 0..self.steps.min(BLOCK) {
            let mut gain = own[0][step].get();
            for (q, row) in own.iter().enumerate().skip(1) {
                let weight = self.constant(INVERSE_FACTORIALS[q + 1]);
                gain = T::mul_add(simd, row[step].get(), weight, gain);
            }
            sink.take(self, step, height, |q| if q == 0 { value } else { own[q - 1][step].get() });
            value = T::plus(simd, value, gain);
        }
        sink.close(self);
        node.set(value);
    }

    /// Moves a node of height 2 in a small alphabet, whose children and increments fit in registers.
    #[inline(always)]
    fn two_levels<const LETTERS: usize>(
        &self,
        own: &Cell<Vector<T, S>>,
        below: Level<Vector<T, S>>,
        node: usize,
        mut sink: impl Sink<T, S>,
    ) {
        let (simd, half) = (self.simd, self.constant(0.5));
        let cells = &below.nodes[node * LETTERS..][..LETTERS];
        let leaves = &below.nodes[below.count + node * LETTERS * LETTERS..][..LETTERS * LETTERS];
        let (mut value, mut children) = (own.get(), [zero(); LETTERS]);
        for c in 0..LETTERS {
            children[c] = cells[c].get();
        }
        sink.open(2);
        let increments = &self.block.as_chunks::<LETTERS>().0[..self.steps.min(BLOCK)];
        for (step, &z) in increments.iter().enumerate() {
            let (mut first, mut second) = (zero(), zero());
            for c in 0..LETTERS {
                let mut rate = T::times(simd, leaves[c * LETTERS].get(), z[0]);
                for d in 1..LETTERS {
                    rate = T::mul_add(simd, leaves[c * LETTERS + d].get(), z[d], rate);
                }
                first = T::mul_add(simd, children[c], z[c], first);
                second = T::mul_add(simd, rate, z[c], second);
                children[c] = T::plus(simd, children[c], rate);
            }
            sink.take(self, step, 2, |q| [value, first, second][q]);
            value = T::plus(simd, value, T::mul_add(simd, second, half, first));
        }
        sink.close(self);
        own.set(value);
        for c in 0..LETTERS {
            cells[c].set(children[c]);
        }
    }

    /// Moves the children, from the `first` on, of a node of height 2, and sums them in `own`.
    #[inline(never)]
    fn lowest_children(&self, below: Level<Vector<T, S>>, first: usize, own: &[Row<T, S>]) {
        vectorized(
            self.simd,
            #[inline(always)]
            || {
                let (mut letter, mut from) = (0, self.zeros);
                while letter < self.letters {
                    let (count, child) = (rows_at_once(self.letters - letter), first + letter);
                    let values = &below.nodes[child..][..count];
                    let leaves = below.leaves(child..child + count, self.letters);
                    match count {
                        2 => self.some_children::<2>(letter, [values, leaves], [from, own]),
                        _ => self.some_children::<ROWS>(letter, [values, leaves], [from, own]),
                    }
                    (letter, from) = (letter + count, own);
                }
            },
        )
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "constant bounds keep the arrays in registers")]
    fn some_children<const COUNT: usize>(
        &self,
        letter: usize,
        [values, leaves]: [&[Cell<Vector<T, S>>]; 2],
        [from, to]: [&[Row<T, S>]; 2],
    ) {
        let (simd, values, from, to) = (self.simd, &values[..COUNT], &from[..2], &to[..2]);
        assert!(letter + COUNT <= self.letters);
        for tile in 0..self.steps.min(BLOCK).div_ceil(TILE) {
            let rates = self.tile_of_rates::<COUNT>(leaves, tile);
            let mut now = [zero(); COUNT];
            (0..COUNT).for_each(|row| now[row] = values[row].get());
            for offset in 0..TILE {
                let step = tile * TILE + offset;
                let (mut first, mut second) = (from[0][step].get(), from[1][step].get());
                for row in 0..COUNT {
                    // SAFETY: the step is in one of the block's tiles, and the letter exists.
                    let z = unsafe { self.increment(step, letter + row) };
                    first = T::mul_add(simd, now[row], z, first);
                    second = T::mul_add(simd, rates[row][offset], z, second);
                    now[row] = T::plus(simd, now[row], rates[row][offset]);
                }
                to[0][step].set(first);
                to[1][step].set(second);
            }
            (0..COUNT).for_each(|row| values[row].set(now[row]));
        }
    }

    /// Calls `each` with the `wanted` nodes of height 1 and their rates, a small matrix product.
    #[inline(always)]
    fn over_leaves(
        &self,
        level: Level<Vector<T, S>>,
        mut wanted: Range<usize>,
        mut each: impl FnMut(usize, &Row<T, S>),
    ) {
        while !wanted.is_empty() {
            let count = rows_at_once(wanted.len());
            self.rates(level.leaves(wanted.start..wanted.start + count, self.letters), count);
            for (node, rates) in wanted.by_ref().take(count).zip(self.rows) {
                each(node, rates);
            }
        }
    }

    #[inline(never)]
    fn rates(&self, leaves: &[Cell<Vector<T, S>>], count: usize) {
        vectorized(
            self.simd,
            #[inline(always)]
            || match count {
                1 => self.rates_of::<1>(leaves),
                2 => self.rates_of::<2>(leaves),
                _ => self.rates_of::<ROWS>(leaves),
            },
        )
    }

    #[inline(always)]
    fn rates_of<const COUNT: usize>(&self, leaves: &[Cell<Vector<T, S>>]) {
        let rows = &self.rows[..COUNT];
        for tile in 0..self.steps.min(BLOCK).div_ceil(TILE) {
            let rates = self.tile_of_rates::<COUNT>(leaves, tile);
            for row in 0..COUNT {
                (0..TILE).for_each(|step| rows[row][tile * TILE + step].set(rates[row][step]));
            }
        }
    }

    /// `Σ z[c]·leaf[c]` for `COUNT` rows of leaves, over one tile of steps.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "constant bounds keep the arrays in registers")]
    fn tile_of_rates<const COUNT: usize>(
        &self,
        leaves: &[Cell<Vector<T, S>>],
        tile: usize,
    ) -> [[Vector<T, S>; TILE]; COUNT] {
        let (simd, letters, mut rates) = (self.simd, self.letters, [[zero(); TILE]; COUNT]);
        assert!(leaves.len() == COUNT * letters && tile * TILE < self.steps);
        for letter in 0..letters {
            for step in 0..TILE {
                for row in 0..COUNT {
                    // SAFETY: there are so many leaves, and the tile is the block's, as asserted.
                    let (leaf, z) = unsafe {
                        let leaf = leaves.get_unchecked(row * letters + letter).get();
                        (leaf, self.increment(tile * TILE + step, letter))
                    };
                    rates[row][step] = T::mul_add(simd, leaf, z, rates[row][step]);
                }
            }
        }
        rates
    }

    /// # Safety
    /// The step must lie in one of the block's tiles, and the letter exist.
    #[inline(always)]
    unsafe fn increment(&self, step: usize, letter: usize) -> Vector<T, S> {
        // SAFETY: the caller's promise, and the assertion in `new`.
        unsafe { *self.block.get_unchecked(step * self.letters + letter) }
    }

    #[inline(always)]
    fn constant(&self, value: f64) -> Vector<T, S> {
        T::splat(self.simd, T::from_f64(value))
    }
}

/// How many of the `left` nodes go through the registers next. It never leaves a lone one.
#[inline(always)]
fn rows_at_once(left: usize) -> usize {
    if left == ROWS + 1 { 2 } else { left.min(ROWS) }
}

pub(super) fn cells<V>(values: &mut [V]) -> &[Cell<V>] {
    Cell::from_mut(values).as_slice_of_cells()
}

/// Where a node's derivatives go. It is given each of the block's steps in turn, and the letters
/// that it holds exist.
trait Sink<T: Real, S: Simd> {
    fn open(&mut self, _height: usize) {}

    fn take(
        &mut self,
        pass: &Pass<T, S>,
        step: usize,
        height: usize,
        derivative: impl Fn(usize) -> Vector<T, S>,
    );

    fn close(&mut self, _pass: &Pass<T, S>) {}
}

/// Adds to the derivatives of the node that has this one as its child by `letter`.
struct Parent<'a, T: Real, S: Simd> {
    letter: usize,
    from: &'a [Row<T, S>],
    to: &'a [Row<T, S>],
}

impl<T: Real, S: Simd> Sink<T, S> for Parent<'_, T, S> {
    /// Takes the bounds checks out of the loop.
    #[inline(always)]
    fn open(&mut self, height: usize) {
        (self.from, self.to) = (&self.from[..height + 1], &self.to[..height + 1]);
    }

    #[inline(always)]
    fn take(
        &mut self,
        pass: &Pass<T, S>,
        step: usize,
        height: usize,
        derivative: impl Fn(usize) -> Vector<T, S>,
    ) {
        // SAFETY: the step is the block's, and the letter exists.
        let z = unsafe { pass.increment(step, self.letter) };
        for q in 0..height + 1 {
            self.to[q][step].set(T::mul_add(pass.simd, derivative(q), z, self.from[q][step].get()));
        }
    }
}

/// Adds to the gradients of the letters `a` and `b` what `N[ab]` gives them.
struct Pair<T: Real, S: Simd> {
    letters: [usize; 2],
    /// What the last step gave to the point after it.
    carries: [Vector<T, S>; 2],
}

impl<T: Real, S: Simd> Pair<T, S> {
    #[inline(always)]
    fn add(&self, pass: &Pass<T, S>, point: usize, [of_a, of_b]: [Vector<T, S>; 2]) {
        let ([a, b], row) = (self.letters, point * pass.letters);
        // SAFETY: the letters exist, and `Pass::new` asserted a point more than there are steps.
        let [a, b] = unsafe { [a, b].map(|letter| pass.points.get_unchecked(row + letter)) };
        a.set(T::minus(pass.simd, a.get(), of_a));
        b.set(T::plus(pass.simd, b.get(), of_b));
    }
}

impl<T: Real, S: Simd> Sink<T, S> for Pair<T, S> {
    #[inline(always)]
    fn take(
        &mut self,
        pass: &Pass<T, S>,
        step: usize,
        height: usize,
        derivative: impl Fn(usize) -> Vector<T, S>,
    ) {
        // ∫ (1 − s)·N[ab] and ∫ s·N[ab] over the step.
        let simd = pass.simd;
        let mut early = T::times(simd, derivative(0), pass.constant(0.5));
        let mut late = early;
        for q in 1..height + 1 {
            let (whole, weight) = (INVERSE_FACTORIALS[q + 1], INVERSE_FACTORIALS[q + 2]);
            early = T::mul_add(simd, derivative(q), pass.constant(weight), early);
            late = T::mul_add(simd, derivative(q), pass.constant(whole - weight), late);
        }
        let ([a, b], [of_a, of_b]) = (self.letters, self.carries);
        // SAFETY: the step is the block's, and the letters exist.
        let (a, b) = unsafe { (pass.increment(step, a), pass.increment(step, b)) };
        self.add(pass, step, [T::mul_add(simd, b, early, of_a), T::mul_add(simd, a, early, of_b)]);
        self.carries = [T::times(simd, b, late), T::times(simd, a, late)];
    }

    #[inline(always)]
    fn close(&mut self, pass: &Pass<T, S>) {
        self.add(pass, pass.steps, self.carries);
    }
}
