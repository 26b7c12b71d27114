//! Writes the straight-line walks that `rust/kernel/unrolled.rs` includes and explains.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::successors;
use std::ops::Range;
use std::path::Path;
use std::{env, fs};

#[path = "rust/words/letters.rs"]
mod letters;

/// The highest order for one channel, for two, and so on. More would take too long to compile.
const ORDERS: [usize; 8] = [8, 8, 7, 5, 4, 3, 3, 2];
/// From this order on, all but the shortest paths need the guard, so no walk is made without it.
const ALWAYS_GUARDED: usize = 4;
/// AVX2's. The levels that have more run the same passes.
const REGISTERS: usize = 16;

fn main() {
    let (mut table, mut arms, mut bodies) = (Vec::new(), String::new(), String::new());
    for (channels, most) in (1..).zip(ORDERS) {
        for (order, guarded) in (2..=most).flat_map(|order| [(order, false), (order, true)]) {
            // One letter's walk serves only the guard.
            let needless = match channels {
                1 => !guarded || order == 2,
                _ => !guarded && order >= ALWAYS_GUARDED,
            };
            if needless {
                continue;
            }
            let (id, tree) = (table.len(), Tree::new(channels, order, guarded));
            let (passes, cycles) = tree.passes();
            let mut kept = Kept::default();
            // With more passes, or the guard's walk after it, the increments must be stored anyway.
            let reads = passes.len() == 1 && (!guarded || order == 2);
            let code = |pass| tree.code(pass, reads, &mut kept);
            let loops: String = passes.iter().map(code).collect();
            let words: Vec<_> = tree.0.iter().map(|node| node.index).collect();
            let kept = kept.0.len();
            table.push(format!(
                "Unrolled {{ id: {id}, channels: {channels}, order: {order}, guarded: {guarded}, \
                 words: &{words:?}, kept: {kept}, reads: {reads}, cycles_per_step: {cycles:?} }}"
            ));
            arms += &format!(
                "({id}, None) if const {{ is_compiled::<T, S>({order}) }} => run::<T, S>(\
                 simd, block, #[inline(always)] |k, b| walk_{id}(k, b, |_, z| *z.cast())),\n"
            );
            // The last channel may be time, which is not read.
            for read in (channels - 1..=channels).filter(|_| reads) {
                arms += &format!(
                    "({id}, Some(unread)) if const {{ can_leave_unread::<T, S>({read}) }} \
                     && unread.channels() == {read} => run_reading::<T, S, {read}>(\
                     simd, (block, unread), #[inline(always)] |k, b, mut points| \
                     walk_{id}(k, b, #[inline(always)] |row, z| points.increments(row, z))),\n"
                );
            }
            bodies += &format!(
                "#[inline(always)]\nunsafe fn walk_{id}<V: Copy>(k: impl Arithmetic<V>, \
                 block: Block<V>, mut read: impl FnMut(usize, *const V) -> [V; {channels}]) {{ unsafe {{\n\
                 const KEPT: usize = {kept};\nlet state = block.state;\n{loops}}} }}\n"
            );
        }
    }
    let source = format!(
        "pub(crate) const ALL: &[Unrolled] = &[\n{}\n];\n\
         pub(super) unsafe fn walk<T: Real, S: Simd>(id: u8, simd: S, block: Block<Vector<T, S>>, \
         unread: Option<&Unread<T>>) {{ unsafe {{ match (id, unread) {{\n{arms}\
         _ => unreachable!(\"a walk that is compiled\"),\n}} }} }}\n\
         {bodies}",
        table.join(",\n")
    );
    let folder = env::var_os("OUT_DIR").expect("cargo names a folder");
    fs::write(Path::new(&folder).join("unrolled.rs"), source).expect("the folder is writable");
    println!("cargo::rerun-if-changed=build.rs");
}

/// A word to walk.
struct Node {
    index: usize,
    length: usize,
    letter: usize,
    /// How many letters the longest word below it adds.
    height: usize,
    parent: Option<usize>,
}

/// The prefixes of the Lyndon words and of the guard's words, depth first. That is also the order
/// of their slots.
struct Tree(Vec<Node>);

/// One loop over the steps, with the sums of `slots` in registers.
#[derive(Clone)]
struct Pass {
    slots: Range<usize>,
    /// Whether there are registers left for its letters' increments.
    holds_increments: bool,
    cycles: f64,
}

/// The names of the values that passes leave in memory for later ones.
#[derive(Default)]
struct Kept(Vec<String>);

impl Kept {
    fn load(&self, name: &str) -> Option<String> {
        let place = self.0.iter().position(|other| other == name)?;
        Some(format!("fetch(kept, {place})"))
    }

    fn store(&mut self, name: &str) -> String {
        let place = self.0.iter().position(|other| other == name).unwrap_or_else(|| {
            self.0.push(name.into());
            self.0.len() - 1
        });
        format!("put(kept, {place}, {name});\n")
    }
}

impl Tree {
    fn new(channels: usize, order: usize, guarded: bool) -> Self {
        let mut heights = BTreeMap::new();
        for word in words(channels, order) {
            // The last letter's powers share no prefix with a Lyndon word, and are walked apart,
            // unless that would take a loop for one word.
            let apart = word[0] + 1 == channels && channels > 1 && order > 2;
            let power = word.iter().all(|&a| a == word[0]) && !apart;
            if letters::factor_ends(&word).count() == 1 || guarded && power {
                for length in 1..=word.len() {
                    let height = heights.entry(word[..length].to_vec()).or_insert(0);
                    *height = (word.len() - length).max(*height);
                }
            }
        }
        let node = |(word, &height): (&Vec<usize>, _)| Node {
            index: word.iter().fold(0, |node, letter| node * channels + 1 + letter) - 1,
            length: word.len(),
            letter: word[word.len() - 1],
            height,
            parent: heights.keys().position(|other| *other == word[..word.len() - 1]),
        };
        Self(heights.iter().map(node).collect())
    }

    /// How many of the partials of `parent` are read by its children among `slots`.
    fn wanted(&self, parent: usize, slots: Range<usize>) -> usize {
        let children = self.0[slots].iter().filter(|node| node.parent == Some(parent));
        children.map(|node| node.height + 1).max().unwrap_or(0)
    }

    /// The cheapest way to cut the slots into passes, and its cycles for each step.
    fn passes(&self) -> (Vec<Pass>, f64) {
        // best[i]: that for the first i slots.
        let mut best = vec![(Vec::new(), 0.0)];
        for end in 1..=self.0.len() {
            let total = |last: &Pass| best[last.slots.start].1 + last.cycles;
            let last = (end.saturating_sub(REGISTERS)..end)
                .map(|start| self.pass(start..end))
                .min_by(|a, b| total(a).total_cmp(&total(b)))
                .expect("there is a last word");
            let mut passes = best[last.slots.start].0.clone();
            passes.push(last.clone());
            best.push((passes, total(&last)));
        }
        best.pop().expect("the whole tree's")
    }

    /// The pass over `slots`, with its cycles as they were measured on Zen 3.
    fn pass(&self, slots: Range<usize>) -> Pass {
        let (nodes, Range { start, end }) = (&self.0[slots.clone()], slots.clone());
        // Beside the sums, a word needs its ancestors' partials, as far as they are at hand and
        // still wanted, and one register for its own.
        let partials = |slot: usize| {
            let parent = self.0[slot].parent;
            let ancestors = successors(parent, |&above| self.0[above].parent);
            let at_hand = ancestors.filter(|&above| above >= start || Some(above) == parent);
            at_hand.map(|above| self.wanted(above, slot..end)).sum::<usize>()
                + self.wanted(slot, slot..end).min(1)
        };
        let registers = nodes.len() + slots.clone().map(partials).max().unwrap_or(0);
        let letters: BTreeSet<_> = nodes.iter().map(|node| node.letter).collect();
        let holds_increments = registers + letters.len() <= REGISTERS;

        let multiply_adds: usize = nodes.iter().map(|node| node.height + 1).sum();
        let stores: usize = slots.clone().map(|slot| self.wanted(slot, end..self.0.len())).sum();
        let loads: usize = (0..start).map(|slot| self.wanted(slot, slots.clone())).sum();
        let each = if holds_increments { 0.5 } else { 0.6 };
        let work = each * multiply_adds as f64 + 0.75 * stores as f64 + 0.25 * loads as f64;
        // A step waits for the last one's multiply-add, and for the store of a sum that is spilled.
        let cycles = match registers.saturating_sub(REGISTERS) {
            0 => work.max(4.0),
            spilled => (work + spilled as f64).max(12.0),
        };
        Pass { slots, holds_increments, cycles: cycles + 0.5 }
    }

    /// The loop of `pass`. In it `s{slot}` is a sum, `z{a}_{q}` is letter `a`'s increment over `q`,
    /// and `h{k}_{q}` is partial `q` of the present word's prefix of `k` letters.
    fn code(&self, pass: &Pass, reads: bool, kept: &mut Kept) -> String {
        let later = pass.slots.end..self.0.len();
        let (mut before, mut body, mut after) = (String::new(), String::new(), String::new());
        let mut held = BTreeSet::new();
        if reads {
            body += "let fresh = read(step, z);\n";
        }
        for slot in pass.slots.clone() {
            let Node { length, letter, height, parent, .. } = self.0[slot];
            before += &format!("let mut s{slot} = k.open(state, {slot}, {height});\n");
            after += &format!("put(state, {slot}, k.whole(state, {slot}, {height}, s{slot}));\n");
            if height > 0 {
                body += &format!("let whole = k.whole(state, {slot}, {height}, s{slot});\n");
            }
            let mut increment = format!("fetch(z, {letter})");
            if reads {
                increment = format!("fresh[{letter}]");
            } else if pass.holds_increments {
                let name = format!("z{letter}_1");
                if held.insert(name.clone()) {
                    body += &format!("let {name} = {increment};\n");
                }
                increment = name;
            }
            for q in (1..=height + 1).rev() {
                let (up, own) = (format!("h{}_{q}", length - 1), format!("h{length}_{}", q - 1));
                let needs_it = |node: &Node| node.letter == letter && node.height + 1 >= q;
                // A fraction that only a word of one letter needs is never formed.
                let once = q > 1 && self.0.iter().filter(|node| needs_it(node)).count() == 1;
                let mut z = if q == 1 { increment.clone() } else { format!("z{letter}_{q}") };
                if let Some(load) = kept.load(&z) {
                    z = load;
                } else if q > 1 && !(once && length == 1) && !held.contains(&z) {
                    body += &format!("let {z} = k.times({increment}, k.inverse({q}.0));\n");
                    if self.0[later.clone()].iter().any(needs_it) {
                        body += &kept.store(&z);
                    }
                    held.insert(z.clone());
                }

                if parent.is_some_and(|parent| parent < pass.slots.start) && held.insert(up.clone())
                {
                    body += &format!("let {up} = {};\n", kept.load(&up).expect("it was stored"));
                }
                let (target, addend) = match q {
                    1 => (format!("s{slot}"), format!("s{slot}")),
                    _ => (format!("let {own}"), "whole".into()),
                };
                body += &match parent {
                    None if once => {
                        format!("{target} = k.mul_add({increment}, k.inverse({q}.0), whole);\n")
                    }
                    None => format!("{target} = k.plus({z}, {addend});\n"),
                    Some(_) => format!("{target} = k.mul_add({up}, {z}, {addend});\n"),
                };
                if q > 1 && q - 1 <= self.wanted(slot, later.clone()) {
                    body += &kept.store(&own);
                }
            }
        }
        format!(
            "{before}for step in 0..block.steps {{\n\
             let (z, kept) = block.step(step, KEPT);\n{body}}}\n{after}"
        )
    }
}

fn words(channels: usize, order: usize) -> impl Iterator<Item = Vec<usize>> {
    let spell = move |rank: usize, level: u32| {
        (0..level).rev().map(|place| rank / channels.pow(place) % channels).collect()
    };
    (1..=order as u32)
        .flat_map(move |level| (0..channels.pow(level)).map(move |rank| spell(rank, level)))
}
