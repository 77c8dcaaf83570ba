//! The files that kaltrack reads and writes, other than video.

mod dlc;
pub(crate) mod export;
pub(crate) mod json;
mod positions;
mod sheet;
#[cfg(test)]
mod tests;

pub(crate) use positions::{Layout, Observation, Positions};
pub(crate) use sheet::inert;
