//! The signature of points that arrive one by one: of all so far, or of the last few.
//!
//! The steps are counted off in blocks. With a window, a block is half of it, so the window is the
//! end of one block, the whole next one, and the present one so far. While a block fills, the ends
//! of the one before are found, one with each step. So every step costs the same, and none is ever
//! undone. Without a window, full blocks are joined in pairs, as in pairwise summation.

use std::collections::VecDeque;
use std::num::NonZero;

use pulp::{Arch, Scalar};

use crate::algebra::chen::{End, concatenate, extend, extension_scratch};
use crate::error::{Error, Result, require};
use crate::kernel::stepper::step_cycles;
use crate::runtime::memory::{collected, filled, reserve};
use crate::runtime::{Runtime, Worker};
use crate::simd::with_level;
use crate::words::Words;

/// The steps in a block, without a window.
const BLOCK: usize = 256;

/// All that a stream must remember. The rest follows from it.
#[derive(Default)]
pub struct History {
    /// The points from the start of the first block that is still needed.
    pub points: VecDeque<f64>,
    /// How many blocks came before them.
    pub blocks: u64,
    /// Without a window, a signature for each bit of `blocks`, of that many blocks.
    pub joined: Vec<f64>,
}

pub struct Stream {
    words: Words,
    /// The steps in the window.
    window: Option<usize>,
    block: usize,
    history: History,
    /// How many of the history's steps the signatures below have taken.
    done: usize,
    /// The present block so far.
    recent: Vec<f64>,
    /// With a window, the block before and the present one. Without, all blocks before.
    earlier: Vec<f64>,
    /// With a window, the ends of a block. Those of the next take their places as they fall free.
    ends: Vec<f64>,
    scratch: Vec<f64>,
}

impl Stream {
    /// `window` counts points.
    pub fn new(words: Words, window: Option<NonZero<usize>>, history: History) -> Result<Self> {
        let (size, window) = (words.size(), window.map(|points| points.get() - 1));
        let joined = if window.is_some() { 0 } else { history.blocks.count_ones() as usize };
        let whole = history.points.len().is_multiple_of(words.channels());
        let fits = whole && history.joined.len() == joined * size && history.blocks < 1 << 62;
        require(fits, "the stream's stored state is damaged")?;
        Ok(Self {
            window,
            block: window.map_or(BLOCK, |steps| steps.div_ceil(2).max(1)),
            history,
            done: 0,
            recent: filled(0.0, size)?,
            earlier: filled(0.0, size)?,
            ends: Vec::new(),
            scratch: filled(0.0, words.channels() + extension_scratch(&words))?,
            words,
        })
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    /// About the cycles that an update with so many values takes.
    pub fn cycles(&self, values: usize) -> f64 {
        let points = (self.history.points.len() + values) / self.words.channels();
        3.0 * (points - self.done) as f64 * step_cycles(&self.words)
    }

    /// Takes `points`, `[point][channel]`, and writes the signature. After an error, the stream is
    /// as it was.
    pub fn update(&mut self, points: &[f64], out: &mut [f64], runtime: &Runtime) -> Result<()> {
        let channels = self.words.channels();
        let fits = points.len().is_multiple_of(channels) && out.len() == self.words.size();
        require(fits, "the points or out do not fit the stream")?;
        let known = self.history.points.len();
        let settles = (known + points.len()) / channels > self.block;
        let joined =
            collected(self.history.joined.iter().copied().take(if settles { !0 } else { 0 }))?;
        let bytes = (known + points.len()) * size_of::<f64>();
        self.history.points.try_reserve(points.len()).map_err(|_| Error::OutOfMemory(bytes))?;

        if let Err(error) = runtime.alone(|worker| self.append(points, worker)) {
            self.history.points.truncate(known);
            return Err(error);
        }
        let result = runtime.alone(|worker| self.catch_up(runtime.level, out, worker));
        if result.is_ok() {
            self.forget();
        } else {
            // The next update finds the signatures again from the history.
            self.history.points.truncate(known);
            self.done = 0;
            if settles {
                self.history.joined = joined;
            }
        }
        result
    }

    fn append(&mut self, points: &[f64], worker: &mut Worker) -> Result<()> {
        let channels = self.words.channels();
        for (point, values) in points.chunks(channels).enumerate() {
            if let Some(channel) = values.iter().position(|value| !value.is_finite()) {
                return Err(Error::NotFinite { value: values[channel], path: 0, point, channel });
            }
            self.history.points.extend(values);
            worker.spend(20.0 + 10.0 * channels as f64)?;
        }
        Ok(())
    }

    fn catch_up(&mut self, level: Arch, out: &mut [f64], worker: &mut Worker) -> Result<()> {
        let steps = (self.history.points.len() / self.words.channels()).saturating_sub(1);
        if out.is_empty() || self.window == Some(0) {
            self.done = steps;
            out.fill(0.0);
            return Ok(());
        }
        let first = self.done;
        if first == 0 {
            self.recent.fill(0.0);
            // The first block's ends must come in the order in which `ends` grows.
            self.history.blocks &= if self.window.is_some() { !1 } else { !0 };
        }
        while self.done < steps {
            self.take_step(level, worker)?;
            self.done += 1;
            worker.spend(3.0 * step_cycles(&self.words))?;
        }

        let (words, size, blocks) = (&self.words, out.len(), steps / self.block);
        let (front, back) = match self.window {
            None => {
                if first == 0 || blocks > 0 {
                    self.earlier.fill(0.0);
                    for joined in self.history.joined.chunks(size) {
                        join(level, words, &mut self.earlier, joined, worker)?;
                    }
                }
                (Some(&self.earlier[..]), &self.recent)
            }
            Some(_) if blocks == 0 => (None, &self.recent),
            Some(window) => {
                let length = window - self.block - steps % self.block;
                let end = (blocks > 1 && length > 0).then(|| self.end_place(blocks - 2, length));
                (end.map(|place| &self.ends[place * size..][..size]), &self.earlier)
            }
        };
        out.copy_from_slice(front.unwrap_or(back));
        if front.is_some() {
            join(level, words, out, back, worker)?;
        }
        let finite = out.iter().fold(true, |finite, value| finite & value.is_finite());
        if finite { Ok(()) } else { Err(Error::Overflow("float64")) }
    }

    fn take_step(&mut self, level: Arch, worker: &mut Worker) -> Result<()> {
        let (step, size) = (self.done, self.words.size());
        let (blocks, within) = (step / self.block, step % self.block);
        let places = (self.window.is_some() && blocks > 0)
            .then(|| [within + 1, within.max(1)].map(|length| self.end_place(blocks - 1, length)));
        let (words, points) = (&self.words, &self.history.points);
        let (z, horner) = self.scratch.split_at_mut(words.channels());
        let mut add = |signatures: (&mut [f64], Option<&[f64]>), end, step: usize| {
            for (place, z) in (step * words.channels()..).zip(&mut *z) {
                *z = points[place + words.channels()] - points[place];
            }
            with_level!(level, |simd| extend((simd, Scalar), words, signatures, (end, z), horner))
        };

        add((&mut self.recent, None), End::Back, step);
        if let Some([own, shorter]) = places {
            add((&mut self.earlier, None), End::Back, step);
            if self.ends.len() == own * size {
                reserve(&mut self.ends, size)?;
                self.ends.resize((own + 1) * size, 0.0);
            }
            let [own, shorter] = [own, shorter].map(|place| place * size..(place + 1) * size);
            let signatures = if within == 0 {
                self.ends[own.clone()].fill(0.0);
                (&mut self.ends[own], None)
            } else {
                let [own, shorter] = self.ends.get_disjoint_mut([own, shorter]).expect("two ends");
                (own, Some(&*shorter))
            };
            add(signatures, End::Front, blocks * self.block - 1 - within);
        }
        if within + 1 < self.block {
            return Ok(());
        }

        if self.window.is_some() {
            std::mem::swap(&mut self.earlier, &mut self.recent);
        } else {
            let joined = &mut self.history.joined;
            reserve(joined, size)?;
            joined.extend(&self.recent);
            for _ in 0..(self.history.blocks + blocks as u64).trailing_ones() {
                let start = joined.len() - 2 * size;
                let (first, second) = joined[start..].split_at_mut(size);
                join(level, words, first, second, worker)?;
                joined.truncate(start + size);
            }
        }
        self.recent.fill(0.0);
        Ok(())
    }

    /// Where the last `length` steps of one of the history's blocks have their signature.
    fn end_place(&self, block: usize, length: usize) -> usize {
        let even = (self.history.blocks + block as u64).is_multiple_of(2);
        if even { length - 1 } else { self.block - length }
    }

    /// Drops the points that no later signature needs.
    fn forget(&mut self) {
        let needed = if self.window.is_some() { 2 } else { 0 };
        let blocks = (self.done / self.block).saturating_sub(needed);
        if blocks > 0 {
            let points = &mut self.history.points;
            points.drain(..blocks * self.block * self.words.channels());
            points.shrink_to(4 * points.len().max(BLOCK * self.words.channels()));
            self.done -= blocks * self.block;
            self.history.blocks += blocks as u64;
        }
    }
}

fn join(
    level: Arch,
    words: &Words,
    first: &mut [f64],
    second: &[f64],
    worker: &mut Worker,
) -> Result<()> {
    with_level!(level, |simd| concatenate(simd, words, first, second, worker))
}
