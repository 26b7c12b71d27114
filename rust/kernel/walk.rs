//! The inner loops: Chen's identity in Horner form, with the words outside and time inside.
//!
//! For a word `w = pa` and a step with increment `z`, let `G[w][q]` be the factor that a longer
//! word `w b1…bq` gains from `w`: its coefficient grows by `G[w][q] · z[b1]…z[bq]`, plus what its
//! longer prefixes add. With every `S` taken from before the step,
//!
//! ```text
//! G[w][q] = S[w] / q! + G[p][q + 1] · z[a]        the partials; 1 / q! for the empty word
//! S[w]   += G[p][1] · z[a]
//! ```
//!
//! A *scan* runs this for one node over a block of steps, and stores its partials. The last two
//! levels hold nearly all the words and need no stores: a *tile* keeps `G[w][1]` in a register and
//! sums `G[w][1] · z[b]` over the block for several `w` and `b` at once. Where the `b` are more
//! than the registers hold, it stores `G[w][1]`, and *products* sum the rest.
//!
//! What a coefficient gains in a block is summed apart and added once, so that rounding errors
//! grow with the number of blocks rather than of steps. For a tile's rows that costs an addition
//! per step, which only `f32` pays.

use std::ops::RangeInclusive;

use pulp::Simd;

use super::tree::{Loop, PRODUCT_ROWS, Program, Tile, max_columns, max_products};
use super::unrolled::Block;
use crate::limits::MAX_ORDER;
use crate::paths::unread::Unread;
use crate::simd::{Real, Vector, vectorized, zero};

/// The most steps in a block of scans and tiles.
pub(crate) const BLOCK: usize = 32;
/// The vectors from one partial to the next. With a power of two, a step's partials would compete
/// for the same places in the cache, and loads would wait for stores that only look alike.
pub(crate) const SPACING: usize = BLOCK + 1;

/// `1 / q!` as a part that `f32` holds exactly, and the rest. A rounded `1 / q!` errs the same way
/// at every step, and on a path that retraces its steps that error outgrows all the others.
const INVERSE_FACTORIALS: [[f64; 2]; MAX_ORDER + 1] = {
    let mut inverses = [[1.0, 0.0]; MAX_ORDER + 1];
    let (mut q, mut factorial) = (1, 1.0);
    while q <= MAX_ORDER {
        factorial *= q as f64;
        let most = (1.0 / factorial) as f32 as f64;
        inverses[q] = [most, (1.0 - most * factorial) / factorial];
        q += 1;
    }
    inverses
};

/// A program with room for its partials, which are laid out as `[partial][step]`.
pub(crate) struct Walker<'a, T: Real, S: Simd> {
    simd: S,
    program: &'a Program,
    partials: &'a mut [Vector<T, S>],
}

impl<'a, T: Real, S: Simd> Walker<'a, T, S> {
    /// `partials` holds `program.partials * SPACING` vectors; no block will pass `steps`.
    #[inline(always)]
    pub fn new(
        simd: S,
        program: &'a Program,
        partials: &'a mut [Vector<T, S>],
        steps: usize,
    ) -> Self {
        assert!(partials.len() >= program.partials * SPACING);
        vectorized(
            simd,
            #[inline(always)]
            || {
                for q in 0..program.constant_partials {
                    let [most, rest] = INVERSE_FACTORIALS[q + 1];
                    let constant = T::splat(simd, T::from_f64(most + rest));
                    partials[q * SPACING..][..steps.min(BLOCK)].fill(constant);
                }
            },
        );
        Self { simd, program, partials }
    }

    /// Extends the coefficients in `state` by the first `steps` of `block`, `[step][letter]`. Some
    /// of those may be `unread`, if the program reads.
    #[inline(never)]
    pub fn walk(
        &mut self,
        state: &mut [Vector<T, S>],
        block: &[Vector<T, S>],
        steps: usize,
        unread: Option<&Unread<T>>,
    ) {
        let program = self.program;
        assert!(steps <= program.block_steps);
        // Generated walks load aligned vectors.
        let starts = [state.as_ptr(), block.as_ptr(), self.partials.as_ptr()];
        assert!(starts.iter().all(|start| start.addr() % size_of::<Vector<T, S>>() == 0));
        assert!(block.len() >= steps * program.letters && state.len() >= program.slots);
        let pass = Pass::<T, S> {
            simd: self.simd,
            block: block.as_ptr(),
            letters: program.letters,
            steps,
            partials: self.partials.as_mut_ptr(),
        };
        assert!(program.reads || unread.is_none());
        let mut state = state.as_mut_ptr();
        vectorized(
            self.simd,
            #[inline(always)]
            move || {
                for instruction in &program.loops {
                    // SAFETY: a program stays within the sizes that it states, asserted above and
                    // in `new`.
                    state = unsafe { pass.run(instruction, state, unread) };
                }
            },
        );
    }
}

/// Evaluates `$body` with the constant `$name` equal to `$value`, which lies in `$range`. It is
/// compiled for no others.
macro_rules! for_literal {
    ($name:ident = $value:expr, $range:expr, $body:expr) => {
        for_literal!(@[0 1 2 3 4 5 6 7 8 9] $name, $value, $range, $body)
    };
    (@[$($literal:literal)*] $name:ident, $value:expr, $range:expr, $body:expr) => {
        match $value {
            $($literal if const { within($literal, $range) } => {
                const $name: usize = $literal;
                $body
            })*
            _ => unreachable!("the program was compiled for other registers"),
        }
    };
}

const fn within(value: usize, range: RangeInclusive<usize>) -> bool {
    *range.start() <= value && value <= *range.end()
}

#[derive(Clone, Copy)]
struct Pass<T: Real, S: Simd> {
    simd: S,
    block: *const Vector<T, S>,
    letters: usize,
    steps: usize,
    partials: *mut Vector<T, S>,
}

/// Each method requires that its loop's letters, partials and slots lie within the buffers.
impl<T: Real, S: Simd> Pass<T, S> {
    /// The columns of a tile that keeps its partials.
    const KEEPING: usize = max_columns(PRODUCT_ROWS, S::REGISTER_COUNT);

    /// Runs one loop, and returns the slots after its own.
    #[inline(always)]
    unsafe fn run(
        self,
        instruction: &Loop,
        state: *mut Vector<T, S>,
        unread: Option<&Unread<T>>,
    ) -> *mut Vector<T, S> {
        // SAFETY: the caller's promise.
        unsafe {
            match *instruction {
                Loop::Scan { letter, parent, own, height } => {
                    let places = [[letter, parent, own]];
                    // A literal height lets the compiler unroll the loop over the partials.
                    match height {
                        2 => self.scan(places, 2, state),
                        3 => self.scan(places, 3, state),
                        4 => self.scan(places, 4, state),
                        5 => self.scan(places, 5, state),
                        6 => self.scan(places, 6, state),
                        7 => self.scan(places, 7, state),
                        _ => self.scan(places, height.into(), state),
                    }
                    state.add(1)
                }
                Loop::Pair(places) => {
                    self.scan(places, 2, state);
                    state.add(2)
                }
                Loop::Tile(ref tile) => {
                    match tile.rows {
                        1 => self.tile_of_rows::<1>(tile, state),
                        2 => self.tile_of_rows::<2>(tile, state),
                        3 => self.tile_of_rows::<3>(tile, state),
                        _ => self.tile_of_rows::<4>(tile, state),
                    }
                    state.add(usize::from(tile.rows) * (usize::from(tile.columns) + 1))
                }
                Loop::KeepingTile { ref tile, own } => {
                    let own = Some(self.partials.add(own as usize * SPACING));
                    for_literal!(
                        COLUMNS = tile.columns,
                        Self::KEEPING..=Self::KEEPING,
                        self.tile::<PRODUCT_ROWS, COLUMNS>(tile, own, state)
                    );
                    state.add(PRODUCT_ROWS * (usize::from(tile.columns) + 1))
                }
                Loop::Products { columns, first_letter, parents } => {
                    let parents = self.partials.add(parents as usize * SPACING);
                    for_literal!(
                        COLUMNS = columns,
                        1..=max_products(S::REGISTER_COUNT),
                        self.products::<COLUMNS>(first_letter as usize, parents, state)
                    );
                    state.add(PRODUCT_ROWS * usize::from(columns))
                }
                Loop::Unrolled { walk, first_letter } => {
                    let Self { letters, steps, partials: kept, .. } = self;
                    let increments = self.block.add(first_letter as usize);
                    walk.walk::<T, S>(
                        self.simd,
                        Block { state, increments, letters, steps, kept },
                        unread,
                    );
                    state.add(walk.words.len())
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn scan<const NODES: usize>(
        self,
        places: [[u32; 3]; NODES],
        height: usize,
        state: *mut Vector<T, S>,
    ) {
        let simd = self.simd;
        // SAFETY: the caller's promise. A parent is higher, so it has partial `height + 1`,
        // and no height passes the order.
        unsafe {
            let starts = state.cast::<[Vector<T, S>; NODES]>().read();
            let mut gained = [zero(); NODES];
            for step in 0..self.steps {
                for node in 0..NODES {
                    let [letter, parent, own] = places[node];
                    let z = *self.block.add(step * self.letters + letter as usize);
                    let parent = self.partials.add(parent as usize * SPACING + step);
                    let own = self.partials.add(own as usize * SPACING + step);
                    let before = T::plus(simd, starts[node], gained[node]);
                    gained[node] = T::mul_add(simd, *parent, z, gained[node]);
                    for q in 1..height + 1 {
                        let [most, rest] = *INVERSE_FACTORIALS.get_unchecked(q);
                        let (most, rest) =
                            (T::splat(simd, T::from_f64(most)), T::splat(simd, T::from_f64(rest)));
                        let scaled = match q {
                            1 => before,
                            2 => T::times(simd, before, most),
                            _ => T::mul_add(simd, before, most, T::times(simd, before, rest)),
                        };
                        *own.add((q - 1) * SPACING) =
                            T::mul_add(simd, *parent.add(q * SPACING), z, scaled);
                    }
                }
            }
            for node in 0..NODES {
                *state.add(node) = T::plus(simd, starts[node], gained[node]);
            }
        }
    }

    #[inline(always)]
    unsafe fn tile_of_rows<const ROWS: usize>(self, tile: &Tile, state: *mut Vector<T, S>) {
        // SAFETY: the caller's promise.
        unsafe {
            for_literal!(
                COLUMNS = tile.columns,
                0..=max_columns(ROWS, S::REGISTER_COUNT),
                self.tile::<ROWS, COLUMNS>(tile, None, state)
            );
        }
    }

    /// The state holds, row by row, the row's coefficient and then its children's. The rows'
    /// partials go to `own`.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "constant bounds keep the arrays in registers")]
    unsafe fn tile<const ROWS: usize, const COLUMNS: usize>(
        self,
        tile: &Tile,
        own: Option<*mut Vector<T, S>>,
        state: *mut Vector<T, S>,
    ) {
        let simd = self.simd;
        // SAFETY: the caller's promise. Every parent has at least two partials.
        unsafe {
            let apart = T::SHORT_OF_DIGITS;
            let mut coefficients = [zero(); ROWS];
            for row in 0..if apart { 0 } else { ROWS } {
                coefficients[row] = *state.add(row * (COLUMNS + 1));
            }
            let mut sums = [[zero(); COLUMNS]; ROWS];
            for step in 0..self.steps {
                let increment = self.block.add(step * self.letters);
                let mut partials = [zero(); ROWS];
                for row in 0..ROWS {
                    let z = *increment.add(tile.letters[row] as usize);
                    let parent = self.partials.add(tile.parents[row] as usize * SPACING + step);
                    let mut before = coefficients[row];
                    if apart {
                        before = T::plus(simd, before, *state.add(row * (COLUMNS + 1)));
                    }
                    partials[row] = T::mul_add(simd, *parent.add(SPACING), z, before);
                    coefficients[row] = T::mul_add(simd, *parent, z, coefficients[row]);
                }
                for column in 0..COLUMNS {
                    let z = *increment.add(tile.first_letter as usize + column);
                    for row in 0..ROWS {
                        sums[row][column] = T::mul_add(simd, partials[row], z, sums[row][column]);
                    }
                }
                if let Some(own) = own {
                    for row in 0..ROWS {
                        *own.add(row * SPACING + step) = partials[row];
                    }
                }
            }
            for row in 0..ROWS {
                let slots = state.add(row * (COLUMNS + 1));
                *slots = if apart {
                    T::plus(simd, *slots, coefficients[row])
                } else {
                    coefficients[row]
                };
                for column in 0..COLUMNS {
                    *slots.add(1 + column) =
                        T::plus(simd, *slots.add(1 + column), sums[row][column]);
                }
            }
        }
    }

    /// The state holds the children's coefficients, row by row.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "constant bounds keep the arrays in registers")]
    unsafe fn products<const COLUMNS: usize>(
        self,
        first_letter: usize,
        parents: *const Vector<T, S>,
        state: *mut Vector<T, S>,
    ) {
        let simd = self.simd;
        // SAFETY: the caller's promise.
        unsafe {
            let mut sums = [[zero(); COLUMNS]; PRODUCT_ROWS];
            for step in 0..self.steps {
                for column in 0..COLUMNS {
                    let z = *self.block.add(step * self.letters + first_letter + column);
                    for row in 0..PRODUCT_ROWS {
                        let partial = *parents.add(row * SPACING + step);
                        sums[row][column] = T::mul_add(simd, partial, z, sums[row][column]);
                    }
                }
            }
            for row in 0..PRODUCT_ROWS {
                for column in 0..COLUMNS {
                    let slot = state.add(row * COLUMNS + column);
                    *slot = T::plus(simd, *slot, sums[row][column]);
                }
            }
        }
    }
}
