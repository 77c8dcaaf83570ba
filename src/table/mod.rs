//! Positions measured elsewhere, in the layouts of other programs' tables.

mod columns;
mod headerless;
mod heading;
mod layouts;
mod positions;
mod recognition;
mod sheet;
#[cfg(test)]
mod tests;
mod units;

pub(crate) use layouts::Absence;
pub(crate) use positions::{Observation, Positions};
pub(crate) use sheet::inert;
