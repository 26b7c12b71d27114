//! What a word's letters alone tell. `build.rs` includes this file, so it imports nothing.

/// Where each factor ends when `word` is written, in the only way it can be, as Lyndon words that
/// never increase (Duval's algorithm). A Lyndon word has one factor.
pub(crate) fn factor_ends(word: &[usize]) -> impl Iterator<Item = usize> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = word.get(start..).filter(|rest| !rest.is_empty())?;
        let mut period = 1;
        for position in 1..rest.len() {
            match rest[position].cmp(&rest[position - period]) {
                std::cmp::Ordering::Less => break,
                std::cmp::Ordering::Equal => {}
                std::cmp::Ordering::Greater => period = position + 1,
            }
        }
        start += period;
        Some(start)
    })
}
