//! From scored paths to doubts and a verdict. Nothing here knows which detector made them.

mod arenas;
mod confidence;
mod continuity;
mod doubts;
mod leaps;

pub(crate) use arenas::{allow_leaps, doubt_the_motionless};
#[cfg(test)]
pub(crate) use confidence::CONFIDENCE_FEATURES;
pub(crate) use confidence::Choice;
pub(crate) use continuity::{add_jumps, hold_to};
pub(crate) use doubts::{Circumstances, add_doubts, doubt_odd_sizes, verdict};
pub(crate) use leaps::set_leaps_aside;
