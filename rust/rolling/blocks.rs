//! Cuts sliding windows into the blocks that [`super::sliding`] scans. The cut depends on the shape
//! of the call alone, so results do not depend on the threads.

use pulp::Simd;

use super::windows::{Scan, Windowed};
use crate::error::Result;
use crate::kernel::Job;
use crate::kernel::stepper::step_cycles;
use crate::paths::{Batch, Path};
use crate::runtime::memory::with_capacity;
use crate::runtime::part;
use crate::simd::{Real, lanes};

/// The heads that are kept should stay in the second-level cache.
const STORED_BYTES: usize = 256 << 10;
/// The most that a thread's checkpoints may take, and as much again its heads, with a block in each
/// lane. A single block may take what it needs.
const CHECKPOINT_BYTES: usize = 8 << 20;

/// Consecutive windows of one path that all contain the pivot, the first point of the last.
#[derive(Clone, Copy)]
pub(super) struct Block<'a, T> {
    /// The points of all its windows.
    pub path: Path<'a, T>,
    pub windows: usize,
    pub pivot: usize,
    pub last_row: usize,
}

pub(super) struct Blocks<'a, T> {
    windowed: &'a Windowed<'a, T>,
    /// The blocks before each path, and after the last.
    bounds: Vec<usize>,
    /// The points in a window, and between two windows.
    pub points: usize,
    pub step: usize,
    /// The most windows in a block.
    pub longest: usize,
    /// How many blocks are scanned together, one in each lane.
    pub lanes: usize,
    /// How many of a block's heads are kept at a time.
    pub stored: usize,
}

impl<'a, T: Real> Blocks<'a, T> {
    pub fn new<S: Simd>(
        job: &Job<T, S>,
        windowed: &'a Windowed<T>,
        points: usize,
        scan: Option<Scan>,
    ) -> Result<Self> {
        let step = windowed.step;
        let counts = || (0..windowed.paths.count()).map(|path| windowed.rows(path).len());
        let most = ((points - 1) / step + 1).min(counts().max().unwrap_or(1));
        let fewest: usize = counts().map(|count| count.div_ceil(most)).sum();
        // A further block scans a further tail, which is free where a lane or a thread would idle.
        let longest = |lanes: usize| match fewest.next_multiple_of(lanes * fewest.min(2)) {
            wanted if wanted <= 16 * lanes => most.min(windowed.count().div_ceil(wanted)),
            _ => most,
        };
        let bytes = |lanes: usize| job.words.size().saturating_mul(lanes * size_of::<f64>());

        // Checkpoints and heads together are fewest when each is the root of a block's windows.
        let width = lanes::<f64, S>();
        let least = bytes(width).saturating_mul(longest(width).isqrt().max(width));
        let (lanes, stored) = match scan {
            Some(Scan::InRows { stored }) => (1, Some(stored)),
            Some(Scan::InLanes { stored }) => (width, Some(stored)),
            _ => (if least <= CHECKPOINT_BYTES { width } else { 1 }, None),
        };
        let longest = longest(lanes);
        // Whole squares of windows and lanes can be turned into a table's columns.
        let best = heads_to_store(longest, bytes(lanes)).next_multiple_of(lanes);
        let stored = stored.unwrap_or(best).min(longest);

        let mut bounds = with_capacity(windowed.bounds.len())?;
        bounds.push(0);
        for (path, count) in counts().enumerate() {
            bounds.push(bounds[path] + count.div_ceil(longest));
        }
        Ok(Self { windowed, bounds, points, step, longest, lanes, stored })
    }

    /// About the work of scanning them all.
    pub fn cycles<S>(&self, job: &Job<T, S>) -> f64 {
        let heads = self.longest.min(2 * self.windowed.count().div_ceil(self.count())) as f64;
        let scans = if self.stored < self.longest { 2.0 } else { 1.0 };
        let steps = self.points as f64 + scans * heads * self.step as f64;
        let segments = steps * job.augmentation.substeps() as f64;
        let segment = 1.7 * step_cycles(job.words) + 30.0 * job.words.channels() as f64;
        let window = segment + 10.0 * job.words.size() as f64;
        self.count().div_ceil(self.lanes) as f64 * (segments * segment + heads * window)
    }

    pub fn count(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    pub fn get(&self, index: usize) -> Block<'a, T> {
        let path = self.bounds.partition_point(|&before| before <= index) - 1;
        let (rows, first) = (self.windowed.rows(path), self.bounds[path]);
        let windows = part(rows.len(), self.bounds[path + 1] - first, index - first);
        let (start, pivot) = (windows.start * self.step, (windows.len() - 1) * self.step);
        Block {
            path: self.windowed.paths.path(path).slice(start..start + pivot + self.points),
            windows: windows.len(),
            pivot,
            last_row: rows.start + windows.end - 1,
        }
    }
}

/// As many heads of `bytes` as the cache holds, or more where the checkpoints would be too many.
fn heads_to_store(windows: usize, bytes: usize) -> usize {
    let needed = windows.div_ceil((CHECKPOINT_BYTES / bytes).max(1)).min(windows.isqrt());
    needed.max(STORED_BYTES / bytes)
}
