//! The largest request that is taken.

pub const MAX_ORDER: usize = 64;
/// The most values for one path.
pub const MAX_SIZE: usize = 1 << 28;
