//! Turns a set of words into the list of loops that [`super::walk`] runs on each block of steps.
//!
//! Words that share a prefix share its work, so they form a tree. Nodes are numbered as in a heap:
//! the root is 0, and letter `c` leads from `node` to `node · channels + 1 + c`. A word's node is
//! thus its index plus one. A node's *height* is the number of letters that wanted words add to it.

use std::ops::Range;

use super::unrolled::Unrolled;
use super::walk::{BLOCK, SPACING};
use crate::error::Result;
use crate::runtime::memory::{filled, push};
use crate::runtime::part;
use crate::words::Words;

pub(super) const MAX_TILE_ROWS: usize = 4;
const MAX_TILE_COLUMNS: usize = 8;
/// The rows of a tile that products can follow.
pub(super) const PRODUCT_ROWS: usize = 3;
/// The slot of a word that is not computed.
pub(super) const NO_SLOT: u32 = u32::MAX;

/// Parents are taken a few at a time, so that their children fill tiles: until they have this
/// many children, or their partials would crowd the first-level cache.
const BATCH_CHILDREN: usize = 12;
const BATCH_PARTIALS: usize = 8;

/// The vectors that a generated walk may spread a block over.
const CACHED_VECTORS: usize = 800;

/// One pass over a block's steps. Each takes the next slots of the state; `parent` and `own` say
/// where a node's partials start.
pub(crate) enum Loop {
    /// Updates one node of height 2 or more, and keeps its partials for its children.
    Scan { letter: u32, parent: u32, own: u32, height: u8 },
    /// Two scans of height 2, each `[letter, parent, own]`. One alone would wait for its own sum.
    Pair([[u32; 3]; 2]),
    /// Updates some nodes of height 0 or 1, and for each its children by consecutive letters.
    Tile(Tile),
    /// The same for a widest tile of [`PRODUCT_ROWS`], which keeps its rows' partials at `own`.
    KeepingTile { tile: Tile, own: u32 },
    /// Updates further children of the rows whose partials were kept.
    Products { columns: u8, first_letter: u32, parents: u32 },
    /// Updates a whole small tree, over the letters from `first_letter` on.
    Unrolled { walk: &'static Unrolled, first_letter: u32 },
}

pub(crate) struct Tile {
    pub rows: u8,
    pub columns: u8,
    pub first_letter: u32,
    pub letters: [u32; MAX_TILE_ROWS],
    pub parents: [u32; MAX_TILE_ROWS],
}

/// The loops, with the sizes of the buffers that they stay within.
pub(crate) struct Program {
    pub loops: Vec<Loop>,
    pub letters: usize,
    /// The most steps in a block.
    pub block_steps: usize,
    /// Whether it is one loop that can read some of them from the paths.
    pub reads: bool,
    pub slots: usize,
    pub partials: usize,
    /// The empty word's partials, which are constants, come first.
    pub constant_partials: usize,
    pub cycles_per_step: f64,
}

/// The widest tile of so many rows that leaves its sums in registers.
pub(super) const fn max_columns(rows: usize, registers: usize) -> usize {
    let fit = (registers - 1) / rows - 2;
    if fit < MAX_TILE_COLUMNS { fit } else { MAX_TILE_COLUMNS }
}

/// The same for products, which need no register for a row's coefficient.
pub(super) const fn max_products(registers: usize) -> usize {
    max_columns(PRODUCT_ROWS, registers) + 1
}

/// The program for the `wanted` words (by index), and each node's slot.
///
/// With a `stem`, the words follow a prefix of that many further letters, numbered from
/// `words.channels()` on. The root is then the whole stem, and its shorter prefixes have the
/// first slots.
pub(super) fn compile(
    words: &Words,
    wanted: impl Fn(usize) -> bool,
    stem: usize,
    registers: usize,
) -> Result<(Program, Vec<u32>)> {
    let channels = words.channels();
    let mut heights = filled(None, words.size() + 1)?;
    for node in (1..=words.size()).rev() {
        if let Some(height) = heights[node].or(wanted(node - 1).then_some(0u8)) {
            heights[node] = Some(height);
            let parent = &mut heights[(node - 1) / channels];
            *parent = (*parent).max(Some(height + 1));
        }
    }
    let constant_partials = (stem + words.order()).max(2);
    let program = Program {
        loops: Vec::new(),
        letters: channels + stem,
        // A longer block saves set-up, but its increments must stay in the first-level cache.
        block_steps: (448 / (channels + stem)).clamp(16, BLOCK),
        reads: false,
        slots: 0,
        partials: constant_partials,
        constant_partials,
        cycles_per_step: 0.0,
    };
    let slots = filled(NO_SLOT, words.size() + 1)?;
    let mut compiler = Compiler { channels, registers, heights, program, slots };

    let (mut parent, mut free) = (0, constant_partials);
    for position in 1..stem {
        let height = stem - position + words.order();
        compiler.scan(channels + position - 1, parent, free, height)?;
        (parent, free) = (free, free + height);
    }
    let top = match stem {
        0 => compiler.children(0, parent).collect(),
        _ => vec![Node { id: 0, letter: channels + stem - 1, parent }],
    };
    compiler.visit(top, Vec::new(), free)?;
    Ok((compiler.program, compiler.slots))
}

/// The same from a generated walk, followed by that of the last letter's `powers`.
pub(super) fn link(
    words: &Words,
    walk: &'static Unrolled,
    powers: Option<&'static Unrolled>,
) -> Result<(Program, Vec<u32>)> {
    let mut slots = filled(NO_SLOT, words.size() + 1)?;
    let mut loops = vec![Loop::Unrolled { walk, first_letter: 0 }];
    let mut indices: Vec<_> = walk.words.iter().map(|&index| index as usize).collect();
    if let Some(walk) = powers {
        loops.push(Loop::Unrolled { walk, first_letter: words.channels() as u32 - 1 });
        indices.extend((1..=words.order()).map(|level| words.level(level).end - 1));
    }
    for (slot, &index) in indices.iter().enumerate() {
        slots[index + 1] = slot as u32;
    }
    // A block must stay in the first-level cache, and a longer one's sums take more roundings,
    // which only low orders can afford.
    let kept = walk.kept.max(powers.map_or(0, |powers| powers.kept));
    let longest = if words.order() <= 4 { 4 * BLOCK } else { 56 };
    let block_steps = (CACHED_VECTORS / (words.channels() + kept) / 4 * 4).min(longest);
    let program = Program {
        loops,
        letters: words.channels(),
        block_steps,
        reads: walk.reads,
        slots: indices.len(),
        partials: (kept * block_steps).div_ceil(SPACING),
        constant_partials: 0,
        cycles_per_step: walk.cycles_per_step + powers.map_or(0.0, |walk| walk.cycles_per_step),
    };
    Ok((program, slots))
}

#[derive(Clone, Copy)]
struct Node {
    id: usize,
    letter: usize,
    parent: usize,
}

struct Compiler {
    channels: usize,
    registers: usize,
    /// `None` for the nodes that lead to no wanted word.
    heights: Vec<Option<u8>>,
    program: Program,
    slots: Vec<u32>,
}

impl Compiler {
    fn height(&self, node: &Node) -> usize {
        self.heights[node.id].map_or(0, usize::from)
    }

    fn children(&self, id: usize, partials: usize) -> impl DoubleEndedIterator<Item = Node> {
        (0..self.channels)
            .map(move |letter| Node {
                id: id * self.channels + 1 + letter,
                letter,
                parent: partials,
            })
            .filter(|child| self.heights.get(child.id).is_some_and(Option::is_some))
    }

    /// Emits `nodes` and all below them, depth first. `rows` are low nodes still to be tiled, whose
    /// parents' partials lie before `free`.
    fn visit(&mut self, nodes: Vec<Node>, mut rows: Vec<Node>, free: usize) -> Result<()> {
        let (high, low): (Vec<_>, Vec<_>) = nodes.iter().partition(|node| self.height(node) >= 2);
        rows.extend(low);
        if high.is_empty() {
            return self.tile(rows, free);
        }
        let mut high = high.into_iter().peekable();
        while high.peek().is_some() {
            let (mut children, mut end) = (Vec::new(), free);
            while children.len() < BATCH_CHILDREN
                && end - free < BATCH_PARTIALS
                && let Some(node) = high.next()
            {
                let height = self.height(&node);
                self.slots[node.id] = self.program.slots as u32;
                self.scan(node.letter, node.parent, end, height)?;
                children.extend(self.children(node.id, end));
                end += height;
            }
            self.visit(children, std::mem::take(&mut rows), end)?;
        }
        Ok(())
    }

    fn scan(&mut self, letter: usize, parent: usize, own: usize, height: usize) -> Result<()> {
        let program = &mut self.program;
        program.slots += 1;
        program.partials = program.partials.max(own + height);
        program.cycles_per_step += LATENCY.max(1.5 * height as f64);
        let (letter, parent, own) = (letter as u32, parent as u32, own as u32);
        if let Some(last) = program.loops.last_mut()
            && let Loop::Scan { letter: a, parent: b, own: c, height: 2 } = *last
            && height == 2
        {
            *last = Loop::Pair([[a, b, c], [letter, parent, own]]);
            return Ok(());
        }
        push(&mut program.loops, Loop::Scan { letter, parent, own, height: height as u8 })
    }

    /// Groups `rows` into the tiles that take the fewest cycles in all.
    fn tile(&mut self, rows: Vec<Node>, free: usize) -> Result<()> {
        let letters = |node: &Node| {
            let mut letters = self.children(node.id, 0).map(|child| child.letter);
            let first = letters.next()?;
            Some(first..letters.next_back().unwrap_or(first) + 1)
        };
        let mut rows: Vec<_> = rows.iter().map(|node| (*node, letters(node))).collect();
        rows.sort_by_key(|(_, letters)| {
            letters.as_ref().map_or((usize::MAX, 0), |l| (l.start, l.end))
        });
        let cover = |rows: &[(Node, Option<Range<usize>>)]| {
            let ranges = rows.iter().filter_map(|row| row.1.clone());
            ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
        };

        // best[i]: the cycles that rows[i..] take, and how many of them the first tile has.
        let mut best = vec![(0.0, 0); rows.len() + 1];
        for start in (0..rows.len()).rev() {
            let options = (1..=MAX_TILE_ROWS.min(rows.len() - start)).map(|count| {
                let chunks = self.chunks(count, cover(&rows[start..start + count]));
                let cycles: f64 = chunks.map(|(kind, letters)| kind.cycles(count, letters)).sum();
                (cycles + best[start + count].0, count)
            });
            best[start] = options.min_by(|a, b| a.0.total_cmp(&b.0)).expect("one row is an option");
        }
        self.program.cycles_per_step += best[0].0;

        let mut start = 0;
        while start < rows.len() {
            let group = &rows[start..start + best[start].1];
            for (kind, letters) in self.chunks(group.len(), cover(group)) {
                self.emit_tile(kind, group.iter().map(|row| row.0), letters, free)?;
            }
            start += group.len();
        }
        Ok(())
    }

    /// Cuts `letters` into as few loops as the registers allow. Where products cannot follow the
    /// first tile, each further one updates its own copy of the rows' coefficients.
    fn chunks(
        &self,
        rows: usize,
        letters: Range<usize>,
    ) -> impl Iterator<Item = (Kind, Range<usize>)> + use<> {
        let widest = max_columns(rows, self.registers);
        let keeps = rows == PRODUCT_ROWS && letters.len() > widest;
        let first = keeps.then_some((Kind::Keeping, letters.start..letters.start + widest));
        let (kind, start, most) = match keeps {
            true => (Kind::Products, letters.start + widest, max_products(self.registers)),
            false => (Kind::Plain, letters.start, widest),
        };
        let count = (letters.end - start).div_ceil(most).max(1);
        let others = (0..count).map(move |index| part(letters.end - start, count, index));
        first
            .into_iter()
            .chain(others.map(move |part| (kind, start + part.start..start + part.end)))
    }

    fn emit_tile(
        &mut self,
        kind: Kind,
        rows: impl Iterator<Item = Node>,
        letters: Range<usize>,
        free: usize,
    ) -> Result<()> {
        let (columns, first_letter, own) = (letters.len() as u8, letters.start as u32, free as u32);
        let none = [0; MAX_TILE_ROWS];
        let mut tile = Tile { rows: 0, columns, first_letter, letters: none, parents: none };
        for (row, node) in rows.enumerate() {
            tile.rows += 1;
            tile.letters[row] = node.letter as u32;
            tile.parents[row] = node.parent as u32;
            let children = letters.clone().map(|letter| node.id * self.channels + 1 + letter);
            for id in (kind != Kind::Products).then_some(node.id).into_iter().chain(children) {
                // A row at the top level can share a tile with wider ones, and has no children.
                if let Some(slot) = self.slots.get_mut(id) {
                    *slot = self.program.slots as u32;
                }
                self.program.slots += 1;
            }
        }
        let instruction = match kind {
            Kind::Plain => Loop::Tile(tile),
            Kind::Keeping => {
                self.program.partials = self.program.partials.max(free + PRODUCT_ROWS);
                Loop::KeepingTile { tile, own }
            }
            Kind::Products => Loop::Products { columns, first_letter, parents: own },
        };
        push(&mut self.program.loops, instruction)
    }
}

/// The cycles between two multiply-adds into the same sum.
const LATENCY: f64 = 4.0;

/// Which [`Loop`] some rows and letters become.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    Keeping,
    Products,
}

impl Kind {
    /// One step's cycles on a core that does two multiply-adds in each, or nearly two loads.
    fn cycles(self, rows: usize, letters: Range<usize>) -> f64 {
        let (multiply_adds, loads) = match self {
            Self::Products => (rows * letters.len(), rows + letters.len()),
            _ => (rows * (letters.len() + 2), 3 * rows + letters.len()),
        };
        let stores = if self == Self::Keeping { rows } else { 0 };
        LATENCY.max(0.5 * multiply_adds as f64).max(0.6 * loads as f64) + 0.5 * stores as f64 + 1.0
    }
}
