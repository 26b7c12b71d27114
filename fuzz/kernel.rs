//! Shapes, strides, lengths and options from the fuzzer, checked against the naive twin.
//!
//! `cargo fuzz run --sanitizer none kernel -- -max_total_time=600`

#![no_main]

use libfuzzer_sys::arbitrary::Unstructured;
use sigfast::twin::{Choices, algebra, check};

struct Bytes<'a>(Unstructured<'a>);

impl Choices for Bytes<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.0.int_in_range(0..=bound - 1).unwrap_or(0)
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut Bytes(Unstructured::new(bytes));
    if choices.one_in(2) { algebra::check(choices) } else { check(choices) }
});
