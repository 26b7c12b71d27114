//! Plain reverse differentiation, a row and a step at a time, in `f64`.
//!
//! It is several times slower than a sweep, but it subtracts nothing that the signature does not,
//! and holds one signature's worth at a time. The signature before each step is not recovered by
//! undoing the step, which loses digits: it is found again from the nearest checkpoint.
//! Its inner loops run over one letter, and are too short to gain from wider vectors.

use std::ops::Range;

use pulp::Scalar;

use super::problem::Problem;
use crate::algebra::chen::{End, extend, extension_scratch};
use crate::algebra::contraction::{add_over_prefixes, add_over_suffixes};
use crate::algebra::outer::along_words;
use crate::error::Result;
use crate::kernel::stepper::step_cycles;
use crate::paths::grid::Layout;
use crate::paths::increments::Reader;
use crate::paths::rows::Rows;
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker, part};
use crate::simd::Real;
use crate::words::Words;

/// The most steps that are read at once.
const BLOCK: usize = 64;
/// A stretch is cut at up to so many checkpoints, which hold up to so many values together.
const CHECKPOINTS: usize = 32;
const CHECKPOINT_VALUES: usize = 1 << 19;

pub(super) fn compute<T: Real>(
    problem: &Problem<T>,
    rows: &[usize],
    out: &mut [T],
    runtime: &Runtime,
) -> Result<()> {
    let Problem { words, augmentation, channels, .. } = *problem;
    let (letters, lower) = (words.channels(), &problem.lower_words());
    let layout = Layout::contiguous([1, out.len()]);
    let out = Rows::new(out, layout)?;
    let fan = (CHECKPOINT_VALUES / lower.size()).clamp(2, CHECKPOINTS);
    let all_steps: usize = rows.iter().map(|&row| problem.steps(row) + 1).sum();

    runtime.run(rows.len(), 4.0 * all_steps as f64 * step_cycles(words), &|worker| {
        let mut scratch = Scratch::new();
        while let Some(task) = worker.next_task() {
            let (row, pieces) = (rows[task], [problem.rows.piece(rows[task])]);
            let points = problem.steps(row) + 1;
            let steps = augmentation.steps(points);
            let depth = steps.max(1).ilog(fan) as usize + 1;
            let [increments, checkpoints, grad, partials, horner, letter, spare] = scratch
                .buffers([
                    steps * letters,
                    (depth * (fan - 1) + 1) * lower.size(),
                    words.size(),
                    lower.size(),
                    extension_scratch(lower),
                    3 * letters,
                    problem.logarithm.map_or(0, |logarithm| logarithm.adjoint_scratch_size()),
                ])?;

            let mut block = vec![T::ZERO; 2 * BLOCK.min(steps + 3) * letters];
            let (block, raw) = block.split_at_mut(BLOCK.min(steps + 3) * letters);
            let mut reader =
                Reader::<T, Scalar>::new(Scalar, &pieces, augmentation, block.len() / letters)?;
            let mut unread = increments.iter_mut();
            while let read @ 1.. =
                reader.read(bytemuck::cast_slice_mut(block), bytemuck::cast_slice_mut(raw))
            {
                block[..read * letters]
                    .iter()
                    .zip(&mut unread)
                    .for_each(|(z, to)| *to = z.to_f64());
                worker.spend((read * letters) as f64)?;
            }
            let given = problem.grad.path(row);
            (0..given.channels()).for_each(|index| grad[index] = given.value(0, index).to_f64());

            let mut pass = Pass { words, lower, fan, increments, grad, partials, horner, letter };
            if let Some(logarithm) = problem.logarithm {
                let whole = &mut checkpoints[..lower.size()];
                whole.fill(0.0);
                pass.advance(0..steps, whole, worker)?;
                logarithm.adjoint::<f64, Scalar>(Scalar, whole, pass.grad, spare, worker)?;
            }
            checkpoints[..lower.size()].fill(0.0);
            pass.reverse(0..steps, checkpoints, worker)?;

            // A point's gradient is that of the step to it, less that of the step from it.
            let of_step = |step: usize, letter| match step < steps {
                true => pass.increments[step * letters + letter],
                false => 0.0,
            };
            let opening = usize::from(augmentation.basepoint);
            let at = |point: usize, letter| {
                of_step((opening + point).wrapping_sub(1), letter)
                    - of_step(opening + point, letter)
            };
            // SAFETY: a row is one task, which writes its points alone.
            let target = unsafe { out.row(0) }.from(problem.starts[row] * channels);
            for point in 0..points {
                let gradient =
                    |channel| problem.fold::<f64, Scalar>(Scalar, at, points, point, channel);
                target.from(point * channels).write(channels, |c| T::from_f64(gradient(c)))?;
                worker.spend(10.0 * channels as f64)?;
            }
        }
        Ok(())
    })
}

struct Pass<'a> {
    words: &'a Words,
    lower: &'a Words,
    fan: usize,
    /// `[step][letter]`. Each is replaced by its gradient.
    increments: &'a mut [f64],
    /// The gradient of the signature up to the last step that is not yet reversed.
    grad: &'a mut [f64],
    partials: &'a mut [f64],
    horner: &'a mut [f64],
    letter: &'a mut [f64],
}

impl Pass<'_> {
    fn advance(
        &mut self,
        steps: Range<usize>,
        signature: &mut [f64],
        worker: &mut Worker,
    ) -> Result<()> {
        let letters = self.words.channels();
        for z in self.increments[steps.start * letters..steps.end * letters].chunks(letters) {
            extend((Scalar, Scalar), self.lower, (signature, None), (End::Back, z), self.horner);
            worker.spend(step_cycles(self.lower))?;
        }
        Ok(())
    }

    /// Reverses `steps`. The first of `checkpoints` is the signature before them.
    fn reverse(
        &mut self,
        steps: Range<usize>,
        checkpoints: &mut [f64],
        worker: &mut Worker,
    ) -> Result<()> {
        let size = self.lower.size();
        if steps.len() == 1 {
            return self.reverse_step(steps.start, &checkpoints[..size], worker);
        }
        let parts = self.fan.min(steps.len());
        let stretch = |index| {
            let within = part(steps.len(), parts, index);
            steps.start + within.start..steps.start + within.end
        };
        for index in 1..parts {
            checkpoints.copy_within((index - 1) * size..index * size, index * size);
            self.advance(stretch(index - 1), &mut checkpoints[index * size..][..size], worker)?;
        }
        for index in (0..parts).rev() {
            self.reverse(stretch(index), &mut checkpoints[index * size..], worker)?;
        }
        Ok(())
    }

    /// Level `k` became `h(k)`, where `h(j) = before(j) + h(j − 1) ⊗ z / (k − j + 1)` and `h(0) = 1`.
    #[inline(never)]
    fn reverse_step(&mut self, step: usize, before: &[f64], worker: &mut Worker) -> Result<()> {
        let words = self.words;
        let z = &mut self.increments[step * words.channels()..][..words.channels()];
        let (of_z, rest) = self.letter.split_at_mut(z.len());
        let (fraction, of_fraction) = rest.split_at_mut(z.len());
        let divide = |fraction: &mut [f64], by: usize| {
            fraction.iter_mut().zip(&*z).for_each(|(fraction, z)| *fraction = z / by as f64);
        };
        of_z.copy_from_slice(&self.grad[..z.len()]);
        for k in 2..words.order() + 1 {
            for j in 1..k {
                let (lower, own) = self.partials.split_at_mut(words.size_to(j - 1));
                let left = if j == 1 { &[1.0] } else { &lower[words.level(j - 1)] };
                divide(fraction, k - j + 1);
                along_words(Scalar, own, Some(&before[words.level(j)]), left, fraction);
            }
            // Each partial is replaced by its gradient.
            let (grad, top) = self.grad.split_at_mut(words.size_to(k - 1));
            for j in (1..k + 1).rev() {
                let (lower, own) = self.partials.split_at_mut(words.size_to(j - 1));
                let own = &if j == k { &*top } else { own }[..words.count(j)];
                if j == 1 {
                    of_fraction.copy_from_slice(own);
                } else {
                    let left = &mut lower[words.level(j - 1)];
                    of_fraction.fill(0.0);
                    add_over_prefixes::<f64, Scalar>(Scalar, of_fraction, left, own);
                    left.fill(0.0);
                    divide(fraction, k - j + 1);
                    add_over_suffixes::<f64, Scalar>(Scalar, left, own, fraction);
                    for (sum, value) in grad[words.level(j - 1)].iter_mut().zip(left) {
                        *sum += *value;
                    }
                }
                for (sum, value) in of_z.iter_mut().zip(&*of_fraction) {
                    *sum += value / (k - j + 1) as f64;
                }
            }
            worker.spend((50 * k + 4 * words.count(k)) as f64)?;
        }
        z.copy_from_slice(of_z);
        Ok(())
    }
}
