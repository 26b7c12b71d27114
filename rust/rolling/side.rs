//! The input's steps on one side of each lane's pivot, counted away from it.

use pulp::Simd;

use super::blocks::Block;
use crate::algebra::chen::End;
use crate::simd::{Real, lanes, zero};

/// How many steps are read at a time.
pub(super) const CHUNK: usize = 32;

pub(super) struct Side<'a, L: Simd> {
    /// The end of the windows that this side leads to.
    end: End,
    /// `[step][channel]`, for one chunk.
    changes: &'a mut [L::f64s],
    chunk: Option<usize>,
}

impl<'a, L: Simd> Side<'a, L> {
    /// `buffer` holds a chunk's steps in every channel.
    pub fn new(end: End, buffer: &'a mut [L::f64s]) -> Self {
        Self { end, changes: buffer, chunk: None }
    }

    /// To be called before the blocks change.
    pub fn forget(&mut self) {
        self.chunk = None;
    }

    /// What each channel gains in one step. Past the end of its block, a lane gains nothing.
    #[inline(always)]
    pub fn change<T: Real>(&mut self, blocks: &[Block<T>], step: usize) -> &[L::f64s] {
        if self.chunk != Some(step / CHUNK) {
            self.read(blocks, step / CHUNK);
        }
        let channels = self.changes.len() / CHUNK;
        &self.changes[step % CHUNK * channels..][..channels]
    }

    #[inline(never)]
    fn read<T: Real>(&mut self, blocks: &[Block<T>], chunk: usize) {
        self.chunk = Some(chunk);
        self.changes.fill(zero());
        let (channels, width, near) =
            (self.changes.len() / CHUNK, lanes::<f64, L>(), chunk * CHUNK);
        let changes: &mut [f64] = bytemuck::cast_slice_mut(self.changes);
        for (lane, &Block { path, pivot, .. }) in blocks.iter().enumerate() {
            let backwards = self.end == End::Front;
            let reach = if backwards { pivot } else { path.points() - 1 - pivot };
            let count = reach.saturating_sub(near).min(CHUNK);
            if count == 0 {
                continue;
            }
            let first = if backwards { pivot - near - count } else { pivot + near };
            let stretch = path.slice(first..first + count + 1);
            for channel in 0..channels {
                for (step, change) in stretch.changes(channel).enumerate() {
                    let outwards = if backwards { count - 1 - step } else { step };
                    changes[(outwards * channels + channel) * width + lane] = change;
                }
            }
        }
    }
}
