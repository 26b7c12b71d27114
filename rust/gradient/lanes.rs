//! Gradients with a row, or a stretch of one, in each lane.
//!
//! A whole row gets its signature from the kernel, and is swept at once. A row that is cut has its
//! stretches' signatures found and joined first, so that each can be swept on its own.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering};

use pulp::Simd;

use super::accuracy::is_accurate;
use super::gather::read_lanes;
use super::problem::Problem;
use super::stretches::{Cutting, Stretch};
use super::sweep::{self, Sweep, entry};
use super::transport::step_cycles;
use crate::algebra::chen::concatenate;
use crate::algebra::contraction::Over;
use crate::error::Result;
use crate::kernel::group::{Group, write_slots};
use crate::kernel::{Job, Overrides};
use crate::paths::grid::Layout;
use crate::paths::piece::Piece;
use crate::paths::rows::{Row, Rows};
use crate::paths::{Batch, Paths};
use crate::runtime::memory::{Scratch, collected, filled, push};
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, lanes};

/// Writes every row's gradient, and returns the rows where it may not be accurate enough.
pub(super) fn compute<T: Real, S: Simd>(
    simd: S,
    problem: &Problem<T>,
    out: &mut [T],
    runtime: &Runtime,
) -> Result<Vec<usize>> {
    let (count, cutting) = (problem.rows.count(), Cutting::new(problem, lanes::<T, S>()));
    let mut rows = collected(0..count)?;
    rows.sort_unstable_by_key(|&row| (Reverse(problem.steps(row)), row));
    let parts = |row| cutting.parts(problem.steps(row));
    let (cut, whole) = rows.split_at(rows.partition_point(|&row| parts(row) > 1));
    let refused = collected((0..count).map(|_| AtomicBool::new(false)))?;
    let call = Call { simd, problem, runtime, refused: &refused };

    let mut stretches = Vec::new();
    for (position, &row) in cut.iter().enumerate() {
        let stretch = |index| Stretch { row, parts: parts(row), index };
        (0..parts(row)).try_for_each(|index| push(&mut stretches, stretch(index)))?;
        if cut.get(position + 1).is_none_or(|&next| stretches.len() + parts(next) > cutting.held) {
            call.cut_rows(&std::mem::take(&mut stretches), out)?;
        }
    }
    if !whole.is_empty() {
        call.whole_rows(whole, out)?;
    }
    rows.retain(|&row| refused[row].load(Ordering::Relaxed));
    rows.sort_unstable();
    Ok(rows)
}

struct Call<'a, T, S> {
    simd: S,
    problem: &'a Problem<'a, T>,
    runtime: &'a Runtime<'a>,
    refused: &'a [AtomicBool],
}

/// One thread's tools, and the vector that it is working on.
struct Bench<'a, T: Real, S: Simd> {
    group: Group<'a, T, S>,
    sweep: Sweep<'a, T, S>,
    /// The position of the first of `stretches` among all.
    first: usize,
    stretches: Vec<Stretch>,
    /// One for each lane.
    pieces: Vec<Piece<'a, T>>,
    /// Where each stretch's gradients go.
    targets: Vec<Row<'a, T>>,
}

type Work<'a, T, S> = dyn Fn(&mut Bench<T, S>, &mut Worker) -> Result<()> + Sync + 'a;

impl<T: Real, S: Simd> Call<'_, T, S> {
    fn whole_rows(&self, rows: &[usize], out: &mut [T]) -> Result<()> {
        let (channels, refused) = (self.problem.channels, self.refused);
        let stretch = |position| Stretch { row: rows[position], parts: 1, index: 0 };
        self.for_each_vector(rows.len(), &stretch, out, &|bench, worker| {
            let Bench { group, sweep, stretches, pieces, targets, .. } = bench;
            let (state, slots) = group.signatures(pieces, worker)?;
            for (coefficient, &slot) in sweep.signature.iter_mut().zip(slots) {
                *coefficient = state[slot as usize];
            }
            sweep.load(stretches, worker)?;
            sweep.pass(Over::Suffixes, worker)?;
            sweep.run(stretches, pieces, targets, worker)?;
            for (lane, stretch) in stretches.iter().enumerate() {
                let largest = entry::<T, S>(&mut [sweep.tally.largest], 0, lane).to_f64();
                let sum = |channel| entry::<T, S>(sweep.tally.sums, channel, lane).to_f64();
                if !is_accurate::<T>((0..channels).map(sum), sweep.terms.size(lane), largest) {
                    refused[stretch.row].store(true, Ordering::Relaxed);
                }
            }
            Ok(())
        })
    }

    /// `all` holds every stretch of its rows, in order.
    fn cut_rows(&self, all: &[Stretch], out: &mut [T]) -> Result<()> {
        let (simd, problem, count) = (self.simd, self.problem, all.len());
        let (channels, size) = (problem.channels, problem.lower_words().size());
        let signatures = self.joined(all, out)?;
        let layout = Layout::contiguous([count, 1, size]);
        let (befores, rests) = (&signatures[0], &signatures[1]);
        let (befores, rests) = (Paths::array(befores, layout)?, Paths::array(rests, layout)?);

        // For each stretch: its last point's gradient, its sums, its largest entry and its terms.
        let width = 2 * channels + 2;
        let mut tallies = filled(T::ZERO, count * width)?;
        let tally_rows = Rows::new(&mut tallies, Layout::contiguous([count, width]))?;
        self.for_each_vector(count, &|position| all[position], out, &|bench, worker| {
            let Bench { sweep, first, stretches, pieces, targets, .. } = bench;
            let (first, lanes) = (*first, stretches.len());
            let whole = |lane: usize| rests.path(first + lane - stretches[lane].index);
            read_lanes(simd, lanes, &whole, sweep.signature);
            sweep.load(stretches, worker)?;
            for (over, signatures) in [(Over::Prefixes, &befores), (Over::Suffixes, &rests)] {
                read_lanes(simd, lanes, &|lane| signatures.path(first + lane), sweep.signature);
                sweep.pass(over, worker)?;
            }
            sweep.run(stretches, pieces, targets, worker)?;
            for lane in 0..lanes {
                let tally = &mut sweep.tally;
                // SAFETY: a stretch is in one vector, and a vector goes to one thread.
                let mut row = unsafe { tally_rows.row(first + lane) };
                for values in [&mut *tally.last, &mut *tally.sums, &mut [tally.largest]] {
                    row.write(values.len(), |index| *entry::<T, S>(values, index, lane))?;
                    row = row.from(values.len());
                }
                row.write(1, |_| T::from_f64(sweep.terms.size(lane)))?;
            }
            Ok(())
        })?;

        let mut tallies = tallies.chunks(width);
        for row in all.chunk_by(|a, b| a.row == b.row) {
            let (mut sums, mut largest, mut terms) = (filled(0.0, channels)?, 0f64, 0f64);
            for (position, tally) in tallies.by_ref().take(row.len()).enumerate() {
                for (channel, sum) in sums.iter_mut().enumerate() {
                    *sum += tally[channels + channel].to_f64();
                    if let Some(next) = row.get(position + 1) {
                        out[next.start(problem) + channel] += tally[channel];
                    }
                }
                largest = largest.max(tally[2 * channels].to_f64());
                terms = terms.max(tally[2 * channels + 1].to_f64());
            }
            let accurate = is_accurate::<T>(sums.into_iter(), terms, largest);
            self.refused[row[0].row].store(!accurate, Ordering::Relaxed);
        }
        Ok(())
    }

    /// For each stretch, the signature of its row before it, and that from its start on.
    fn joined(&self, all: &[Stretch], out: &mut [T]) -> Result<[Vec<T>; 2]> {
        let (simd, words) = (self.simd, self.problem.lower_words());
        let (count, size) = (all.len(), words.size());
        let (mut befores, mut rests) =
            (filled(T::ZERO, count * size)?, filled(T::ZERO, count * size)?);
        let own = Rows::new(&mut rests, Layout::contiguous([count, size]))?;
        self.for_each_vector(count, &|position| all[position], out, &|bench, worker| {
            let positions = bench.first..bench.first + bench.stretches.len();
            // SAFETY: a stretch is in one vector, and a vector goes to one thread.
            let rows: Vec<_> = positions.map(|position| unsafe { own.row(position) }).collect();
            let (state, slots) = bench.group.signatures(&bench.pieces, worker)?;
            write_slots::<T, T, S>(simd, &rows, state, slots)
        })?;

        self.runtime.alone(|worker| {
            let later = || (1..count).filter(|&position| all[position].index > 0);
            for start in later().map(|position| position * size) {
                befores.copy_within(start - size..start, start);
                let (before, last) = (&mut befores[start..][..size], &rests[start - size..start]);
                concatenate(simd, &words, before, last, worker)?;
            }
            for start in later().rev().map(|position| position * size) {
                let (last, rest) = rests[start - size..start + size].split_at_mut(size);
                concatenate(simd, &words, last, rest, worker)?;
            }
            Ok(())
        })?;
        Ok([befores, rests])
    }

    /// Does `work` on each vector of the `count` stretches, on all threads.
    fn for_each_vector(
        &self,
        count: usize,
        stretch: &(dyn Fn(usize) -> Stretch + Sync),
        out: &mut [T],
        work: &Work<T, S>,
    ) -> Result<()> {
        let (simd, problem, width) = (self.simd, self.problem, lanes::<T, S>());
        let Problem { rows: paths, augmentation, .. } = *problem;
        let (mut total, mut most) = (0, 0);
        for Stretch { row, parts, .. } in (0..count).map(stretch) {
            let steps =
                if parts == 1 { problem.steps(row) } else { problem.steps(row) / parts + 1 };
            (total, most) = (total + steps, most.max(steps));
        }
        let (mean, most) = (augmentation.steps(total / count + 1), augmentation.steps(most + 1));

        let (layout, words) = (Layout::contiguous([1, out.len()]), &problem.lower_words());
        let (out, overrides) = (&Rows::new(out, layout)?, Overrides::default());
        let (logarithm, known_finite) = (None, false);
        let job = Job { simd, paths, augmentation, words, logarithm, out, known_finite, overrides };
        let plan = job.lane_plan(mean, most)?;

        let vectors = count.div_ceil(width);
        let cycles = (vectors * (mean + 10 * words.order())) as f64 * step_cycles(problem.words);
        self.runtime.run(vectors, cycles, &|worker| {
            let mut scratch = Scratch::new();
            let spare = sweep::buffer_size(problem);
            let (group, spare) = Group::<T, S>::new(&job, &plan, most, &mut scratch, spare)?;
            let (stretches, pieces, targets) = (Vec::new(), Vec::new(), Vec::new());
            let sweep = Sweep::new(simd, problem, spare);
            let mut bench = Bench { group, sweep, first: 0, stretches, pieces, targets };
            while let Some(task) = worker.next_task() {
                bench.first = task * width;
                bench.stretches.clear();
                bench.pieces.clear();
                bench.targets.clear();
                for stretch in (bench.first..count.min(bench.first + width)).map(stretch) {
                    bench.stretches.push(stretch);
                    bench.pieces.push(stretch.piece(problem));
                    // SAFETY: a stretch goes to one thread, which writes its points alone.
                    bench.targets.push(unsafe { out.row(0) }.from(stretch.start(problem)));
                }
                bench.pieces.resize(width, bench.pieces[0]);
                work(&mut bench, worker)?;
            }
            Ok(())
        })
    }
}
