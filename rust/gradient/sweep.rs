//! One pass over a path, or a stretch of one, in each lane: from the gradient of its signature to
//! those of its points.

use pulp::Simd;

use super::accuracy::{self, Terms};
use super::gather::read_lanes;
use super::problem::Problem;
use super::stretches::Stretch;
use super::transport::{self, Transport, block_steps};
use crate::algebra::contraction::{Over, add_contraction, contract};
use crate::error::{Error, Result};
use crate::paths::increments::Reader;
use crate::paths::piece::Piece;
use crate::paths::rows::{Row, write_lanes};
use crate::runtime::Worker;
use crate::simd::{FiniteWatch, Real, Vector, lanes, vectorized, zero};

/// What a sweep leaves for each lane, by channel.
pub(super) struct Tally<'a, V> {
    /// The gradient of the last point. It is written only where the row ends.
    pub last: &'a mut [V],
    /// The sum of the gradients of all points, a basepoint among them.
    pub sums: &'a mut [V],
    /// The largest entry, of any channel.
    pub largest: V,
}

/// One thread's buffers. A sweep is [`Sweep::load`], [`Sweep::pass`] and [`Sweep::run`].
pub(super) struct Sweep<'a, T: Real, S: Simd> {
    simd: S,
    problem: &'a Problem<'a, T>,
    /// A signature without its top level, for the caller to set.
    pub signature: &'a mut [Vector<T, S>],
    pub tally: Tally<'a, Vector<T, S>>,
    pub terms: Terms<'a, T, S>,
    transport: Transport<'a, T, S>,
    mu: &'a mut [Vector<T, S>],
    spare: &'a mut [Vector<T, S>],
    /// `μ` at the letters, where the row ends.
    end: &'a mut [Vector<T, S>],
    block: &'a mut [Vector<T, S>],
    augmented: &'a mut [Vector<T, S>],
    points: &'a mut [Vector<T, S>],
    carry: &'a mut [Vector<T, S>],
}

fn sizes<T: Real>(problem: &Problem<T>) -> [usize; 12] {
    let Problem { words, channels, .. } = *problem;
    let logarithm = problem.logarithm.map_or(0, |logarithm| logarithm.adjoint_scratch_size());
    [
        problem.lower_words().size(),
        channels,
        channels,
        accuracy::buffer_size(words),
        transport::buffer_size(words),
        words.size(),
        logarithm.max(words.count(words.order())),
        words.channels(),
        block_steps(words) * words.channels(),
        (block_steps(words) + 1) * words.channels(),
        (block_steps(words) + 1) * channels,
        channels,
    ]
}

pub(super) fn buffer_size<T: Real>(problem: &Problem<T>) -> usize {
    sizes(problem).iter().sum()
}

impl<'a, T: Real, S: Simd> Sweep<'a, T, S> {
    pub fn new(simd: S, problem: &'a Problem<T>, mut buffer: &'a mut [Vector<T, S>]) -> Self {
        let [
            signature,
            last,
            sums,
            terms,
            transport,
            mu,
            spare,
            end,
            block,
            augmented,
            points,
            carry,
        ] = sizes(problem).map(|size| buffer.split_off_mut(..size).expect("the buffer's size"));
        Self {
            simd,
            problem,
            signature,
            tally: Tally { last, sums, largest: zero() },
            terms: Terms::new(simd, problem, terms),
            transport: Transport::new(simd, problem.words, transport),
            mu,
            spare,
            end,
            block,
            augmented,
            points,
            carry,
        }
    }

    /// Reads the gradients of the stretches' rows, whose whole signatures are `self.signature`.
    pub fn load(&mut self, stretches: &[Stretch], worker: &mut Worker) -> Result<()> {
        let (simd, &Problem { words, grad, logarithm, .. }) = (self.simd, self.problem);
        read_lanes(simd, stretches.len(), &|lane| grad.path(stretches[lane].row), self.mu);
        if let Some(logarithm) = logarithm {
            logarithm.adjoint::<T, S>(simd, self.signature, self.mu, self.spare, worker)?;
        }
        vectorized(
            simd,
            #[inline(always)]
            || self.terms.start(self.signature, self.mu),
        );
        let (letters, higher) = self.mu.split_at(words.channels());
        self.end.copy_from_slice(letters);
        let whole = (Over::Prefixes, &*self.signature);
        add_contraction::<T, S, S>((simd, simd), (words, 1), self.end, higher, whole, worker)
    }

    /// Takes in `self.signature` as that of the row before the stretch, or from its start on.
    pub fn pass(&mut self, over: Over, worker: &mut Worker) -> Result<()> {
        if let Over::Prefixes = over {
            self.terms.skip(self.signature);
        }
        let (tokens, other) = ((self.simd, self.simd), (over, &*self.signature));
        contract::<T, S, S>(tokens, self.problem.words, self.mu, other, worker)
    }

    /// Writes the gradients of the stretches' points to `rows`, and leaves their tally. `pieces`
    /// has one for each lane.
    #[inline(never)]
    pub fn run(
        &mut self,
        stretches: &[Stretch],
        pieces: &[Piece<T>],
        rows: &mut [Row<T>],
        worker: &mut Worker,
    ) -> Result<()> {
        let (simd, augmentation) = (self.simd, self.problem.augmentation);
        self.transport.start(self.mu, self.spare, worker)?;
        vectorized(
            simd,
            #[inline(always)]
            || {
                self.open(stretches)?;
                let most = block_steps(self.problem.words);
                let mut reader = Reader::<T, S>::new(simd, pieces, augmentation, most)?;
                let (mut opening, mut done) = (usize::from(augmentation.basepoint), 0);
                while let read @ 1.. = reader.read(self.block, self.points) {
                    self.transport.advance(self.block, read, self.augmented, worker)?;
                    self.terms.follow(self.block, read);
                    let steps = (read - opening) >> usize::from(augmentation.lead_lag);
                    self.fold(opening, steps);
                    self.write(pieces, rows, done, steps)?;
                    (opening, done) = (0, done + steps);
                }
                self.close(stretches, rows)
            },
        )
    }

    /// Starts the tally with the ends' gradients, `−μ` and `μ`, in the lanes that have the ends.
    #[inline(always)]
    fn open(&mut self, stretches: &[Stretch]) -> Result<()> {
        let (simd, problem) = (self.simd, self.problem);
        // Every value of the input and of the gradient has reached one of these letters.
        let mut watch = FiniteWatch::<T, S>::new();
        for &letter in &*self.end {
            watch.see(simd, letter);
        }
        for channel in 0..problem.channels {
            let first = problem.fold::<T, S>(simd, |_, letter| self.mu[letter], 1, 0, channel);
            let last = problem.fold::<T, S>(simd, |_, letter| self.end[letter], 1, 0, channel);
            (self.carry[channel], self.tally.last[channel]) = (T::minus(simd, zero(), first), last);
            for (lane, stretch) in stretches.iter().enumerate() {
                if stretch.index > 0 {
                    *entry::<T, S>(self.carry, channel, lane) = T::ZERO;
                }
                if !stretch.closes() {
                    *entry::<T, S>(self.tally.last, channel, lane) = T::ZERO;
                }
            }
            self.tally.sums[channel] = self.tally.last[channel];
        }
        if problem.augmentation.basepoint {
            add::<T, S>(simd, self.tally.sums, self.carry);
            self.carry.fill(zero());
        }
        self.tally.largest = zero();
        if watch.all_finite() { Ok(()) } else { Err(Error::Overflow(T::NAME)) }
    }

    /// Gathers and tallies the points at which a block's `steps` start, after its `opening` step
    /// from a basepoint. The point at which they end is carried to the next block.
    #[inline(always)]
    fn fold(&mut self, opening: usize, steps: usize) {
        let (simd, problem) = (self.simd, self.problem);
        let (channels, letters) = (problem.channels, problem.words.channels());
        let (opened, augmented) = self.augmented.split_at(opening * letters);
        let points = &mut self.points[..(steps + 1) * channels];
        if problem.augmentation.lead_lag {
            let at = |point: usize, letter: usize| augmented[point * letters + letter];
            for point in 0..steps + 1 {
                for (channel, value) in
                    points[point * channels..][..channels].iter_mut().enumerate()
                {
                    *value = problem.fold::<T, S>(simd, at, steps + 1, point, channel);
                }
            }
        }
        let (from, stride) = match problem.augmentation.lead_lag {
            true => (None, channels),
            false => (Some(&augmented[..(steps + 1) * letters]), letters),
        };
        for channel in 0..channels {
            let (mut sum, mut largest) = (zero(), zero());
            if opening == 1 {
                sum = problem.fold::<T, S>(simd, |_, letter| opened[letter], 1, 0, channel);
            }
            let at =
                |points: &[Vector<T, S>], point| from.unwrap_or(points)[point * stride + channel];
            let mut value = T::plus(simd, at(points, 0), self.carry[channel]);
            for point in 0..steps {
                points[point * channels + channel] = value;
                sum = T::plus(simd, sum, value);
                largest = T::greatest_magnitude(simd, largest, value);
                value = at(points, point + 1);
            }
            self.carry[channel] = value;
            self.tally.sums[channel] = T::plus(simd, self.tally.sums[channel], sum);
            self.tally.largest = T::greatest_magnitude(simd, self.tally.largest, largest);
        }
    }

    /// Writes the points at which the `steps` after the `done` ones start.
    #[inline(always)]
    fn write(
        &mut self,
        pieces: &[Piece<T>],
        rows: &mut [Row<T>],
        done: usize,
        steps: usize,
    ) -> Result<()> {
        let (simd, channels) = (self.simd, self.problem.channels);
        let points = &mut self.points[..steps * channels];
        let going = |&lane: &usize| pieces[lane].steps() >= done + steps;
        let full = (0..rows.len()).take_while(going).count();
        write_lanes::<T, T, S>(simd, &rows[..full], points.len(), |index| points[index])?;
        for (lane, row) in rows.iter_mut().enumerate() {
            let Some(left) = pieces[lane].steps().checked_sub(done) else { continue };
            let count = left.min(steps) * channels;
            if lane >= full {
                row.write(count, |index| *entry::<T, S>(points, index, lane))?;
            }
            *row = row.from(count);
            for channel in 0..if left < steps { channels } else { 0 } {
                *entry::<T, S>(self.tally.last, channel, lane) +=
                    *entry::<T, S>(points, count + channel, lane);
            }
        }
        Ok(())
    }

    /// Finishes the last points.
    #[inline(always)]
    fn close(&mut self, stretches: &[Stretch], rows: &[Row<T>]) -> Result<()> {
        let (simd, Tally { last, sums, largest }) = (self.simd, &mut self.tally);
        // In the lanes that ended sooner, the carry is zero.
        add::<T, S>(simd, sums, self.carry);
        add::<T, S>(simd, last, self.carry);
        for &value in &**last {
            *largest = T::greatest_magnitude(simd, *largest, value);
        }
        for (lane, (stretch, row)) in stretches.iter().zip(rows).enumerate() {
            if stretch.closes() {
                row.write(last.len(), |channel| *entry::<T, S>(last, channel, lane))?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
pub(super) fn entry<T: Real, S: Simd>(
    vectors: &mut [Vector<T, S>],
    index: usize,
    lane: usize,
) -> &mut T {
    &mut bytemuck::cast_slice_mut(vectors)[index * lanes::<T, S>() + lane]
}

#[inline(always)]
fn add<T: Real, S: Simd>(simd: S, sums: &mut [Vector<T, S>], values: &[Vector<T, S>]) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum = T::plus(simd, *sum, value);
    }
}
