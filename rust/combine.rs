//! Chen's identity for two batches of signatures.

use crate::algebra::chen::concatenate;
use crate::algebra::logarithm::{Basis, Logarithm};
use crate::error::{Result, require};
use crate::paths::rows::Rows;
use crate::paths::{Batch, Paths};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, part};
use crate::simd::{Real, with_level};
use crate::words::Words;

/// About how many values one task writes.
const TASK_VALUES: usize = 1 << 14;

/// Writes the signature of each `first` path followed by the `second`, or its logarithm. A batch of
/// signatures is passed as paths of one point, with a channel for each word.
pub fn combine<T: Real>(
    [first, second]: [&Paths<T>; 2],
    words: &Words,
    logarithm: Option<Basis>,
    out: &mut Rows<T>,
    runtime: &Runtime,
) -> Result<()> {
    let (count, size) = (first.count(), words.size());
    let fits = |batch: &Paths<T>| batch.count() == count && batch.channels() == size;
    require(fits(first) && fits(second), "the signatures differ in number or size")?;
    out.check_shape(count, if logarithm.is_some() { words.lyndon_size() } else { size })?;
    let logarithm = logarithm.map(|basis| Logarithm::get(words, basis, runtime)).transpose()?;

    let values = count.saturating_mul(size + 50);
    let tasks = values.div_ceil(TASK_VALUES).min(count);
    let level = runtime.level;
    runtime.run(tasks, values as f64 * words.order() as f64, &|worker| {
        let mut scratch = Scratch::new();
        let spare = logarithm.as_ref().map_or(0, |logarithm| logarithm.scratch_size());
        let [joined, other, spare] = scratch.buffers([size, size, spare])?;
        while let Some(task) = worker.next_task() {
            for index in part(count, tasks, task) {
                for (batch, signature) in [(first, &mut *joined), (second, &mut *other)] {
                    let path = batch.path(index);
                    for (word, value) in signature.iter_mut().enumerate() {
                        *value = path.value(0, word);
                    }
                }
                with_level!(level, |simd| concatenate(simd, words, joined, other, worker))?;
                let values = match &logarithm {
                    Some(logarithm) => logarithm.of_row(joined, spare, worker)?,
                    None => &*joined,
                };
                // SAFETY: a row is in one task, and a task goes to one thread.
                unsafe { out.row(index) }.copy_from(values)?;
            }
        }
        Ok(())
    })
}
