//! The coefficients of chosen words: the kernel's walk, over the tree of their prefixes alone.

use std::cmp::Reverse;

use pulp::Simd;

use crate::error::{Error, Result, require};
use crate::kernel::group::write_slots;
use crate::kernel::tree::{Loop, Program};
use crate::kernel::walk::{BLOCK, SPACING, Walker};
use crate::limits::MAX_ORDER;
use crate::paths::augmentation::Augmentation;
use crate::paths::finite::check_finite;
use crate::paths::increments::Reader;
use crate::paths::rows::Rows;
use crate::paths::{Batch, Paths};
use crate::runtime::memory::{Scratch, collected, filled, push};
use crate::runtime::{Runtime, part};
use crate::simd::{Real, lanes, vectorized, with_level, zero};

/// The words of one tree. Few paths take smaller trees, until there are so many tasks.
const MOST_WORDS: usize = 4096;
const FEWEST_WORDS: usize = 32;
const TASKS: usize = 16;

/// Writes a column for each of `words`, whose letters count the augmented channels.
pub fn coefficients<T: Real>(
    paths: &Paths<T>,
    augmentation: Augmentation,
    words: &[&[u32]],
    out: &mut Rows<T>,
    runtime: &Runtime,
) -> Result<()> {
    let letters = augmentation.channels(paths.channels());
    let fits =
        |word: &&[u32]| word.len() <= MAX_ORDER && word.iter().all(|&c| (c as usize) < letters);
    require(words.iter().all(fits), "a word is too long, or has a channel that does not exist")?;
    out.check_shape(paths.count(), words.len())?;
    // The channels that no word has would not carry a NaN into the result.
    check_finite(paths, runtime)?;
    if paths.count() == 0 || words.is_empty() {
        return Ok(());
    }
    with_level!(runtime.level, |simd| walk(simd, paths, augmentation, words, out, runtime))
}

fn walk<T: Real, S: Simd>(
    simd: S,
    paths: &Paths<T>,
    augmentation: Augmentation,
    words: &[&[u32]],
    out: &Rows<T>,
    runtime: &Runtime,
) -> Result<()> {
    let (width, letters) = (lanes::<T, S>(), augmentation.channels(paths.channels()));
    let steps = |path| augmentation.steps(paths.path(path).points());
    let mut order = collected((0..paths.count()).map(|path| (Reverse(steps(path)), path)))?;
    order.sort_unstable();

    let vectors = order.len().div_ceil(width);
    let count =
        (TASKS / vectors).min(words.len() / FEWEST_WORDS).max(words.len().div_ceil(MOST_WORDS));
    let mut trees = Vec::new();
    runtime.alone(|worker| {
        (0..count).try_for_each(|index| {
            let columns = part(words.len(), count, index);
            worker.spend(500.0 * columns.len() as f64)?;
            push(&mut trees, (columns.start, Tree::new(&words[columns], letters)?))
        })
    })?;
    let step_cycles: f64 = trees.iter().map(|(_, tree)| tree.program.cycles_per_step).sum();
    let all_steps: f64 = order.iter().step_by(width).map(|(steps, _)| steps.0 as f64 + 5.0).sum();

    runtime.run(vectors * count, all_steps * step_cycles, &|worker| {
        let mut scratch = Scratch::new();
        while let Some(task) = worker.next_task() {
            let (column, Tree { program, slots }) = &trees[task % count];
            let group = order[task / count * width..].iter().take(width);
            let mut pieces: Vec<_> = group.clone().map(|&(_, path)| paths.piece(path)).collect();
            pieces.resize(width, pieces[0]);
            // SAFETY: these paths' columns of this tree are one task.
            let rows = group.map(|&(_, path)| unsafe { out.row(path) }.from(*column));

            let block = BLOCK * letters;
            let [block, raw, partials, state] =
                scratch.buffers([block, block, program.partials * SPACING, program.slots + 1])?;
            let mut walker = Walker::<T, S>::new(simd, program, partials, BLOCK);
            vectorized(
                simd,
                #[inline(always)]
                || {
                    state.fill(zero());
                    state[program.slots] = T::splat(simd, T::from_f64(1.0));
                    let mut reader = Reader::<T, S>::new(simd, &pieces, augmentation, BLOCK)?;
                    while let steps @ 1.. = reader.read(block, raw) {
                        walker.walk(state, block, steps, None);
                        worker.spend(steps as f64 * program.cycles_per_step)?;
                    }
                    Ok::<_, Error>(())
                },
            )?;
            write_slots::<T, T, S>(simd, &rows.collect::<Vec<_>>(), state, slots)?;
            worker.spend(10.0 * state.len() as f64)?;
        }
        Ok(())
    })
}

/// A scan for each prefix of some words, depth first.
struct Tree {
    program: Program,
    /// Each word's slot. The empty word has the one after the program's.
    slots: Vec<u32>,
}

impl Tree {
    fn new(words: &[&[u32]], letters: usize) -> Result<Self> {
        let mut sorted = collected(0..words.len())?;
        sorted.sort_unstable_by_key(|&position| words[position]);
        let longest = words.iter().map(|word| word.len()).max().unwrap_or(0);
        // The prefixes of one length take turns in one place for their partials.
        let place =
            |length: usize| (0..length).map(|shorter| longest - shorter).sum::<usize>() as u32;

        let (mut loops, mut slots) = (Vec::new(), filled(u32::MAX, words.len())?);
        // The last word, and the slots of its prefixes.
        let (mut last, mut chain): (&[u32], Vec<usize>) = (&[], Vec::new());
        for position in sorted {
            let word = words[position];
            chain.truncate(word.iter().zip(last).take_while(|(a, b)| a == b).count());
            for (before, &letter) in word.iter().enumerate().skip(chain.len()) {
                chain.push(loops.len());
                let (parent, own) = (place(before), place(before + 1));
                push(&mut loops, Loop::Scan { letter, parent, own, height: 0 })?;
            }
            for (further, &slot) in chain.iter().rev().enumerate() {
                if let Loop::Scan { height, .. } = &mut loops[slot] {
                    *height = (further as u8).max(*height);
                }
            }
            (last, slots[position]) = (word, chain.last().map_or(u32::MAX, |&slot| slot as u32));
        }
        slots.iter_mut().for_each(|slot| *slot = (loops.len() as u32).min(*slot));

        let program = Program {
            letters,
            block_steps: BLOCK,
            reads: false,
            slots: loops.len(),
            partials: place(longest) as usize,
            constant_partials: longest,
            cycles_per_step: (loops.len() * (4 + longest) + 5 * letters) as f64,
            loops,
        };
        Ok(Self { program, slots })
    }
}
