//! The files that kaltrack reads and writes, other than video.

pub(crate) mod export;
pub(crate) mod json;
mod table;

pub(crate) use table::{Absence, Observation, Positions, inert};
