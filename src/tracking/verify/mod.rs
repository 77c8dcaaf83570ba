//! From scored paths to doubts and a verdict. Nothing here knows which detector made them.

mod arenas;
mod continuity;
mod doubts;

pub(crate) use arenas::{allow_leaps, doubt_the_motionless};
pub(crate) use continuity::add_jumps;
pub(crate) use doubts::{Circumstances, add_doubts, doubt_odd_sizes, verdict};
