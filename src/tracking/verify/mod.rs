//! The evidence that a track is an object, frame by frame. Nothing here knows which detector made it.
//!
//! One measure serves to choose a detector, to mark the doubts, and to give the verdict.

mod arenas;
mod continuity;
mod doubts;
mod salience;
mod support;

pub(crate) use arenas::{allow_leaps, doubt_the_motionless, drop_debris, is_motionless};
pub(crate) use continuity::add_jumps;
pub(crate) use doubts::{Circumstances, add_doubts, detours, verdict};
pub(crate) use salience::{drop_ticking, is_minor, is_scenery, regularity, salience};
pub(crate) use support::{Verifier, total_support};
