//! Positions measured elsewhere, in the layouts of other programs' tables.

mod branches;
mod columns;
mod headerless;
mod heading;
mod kinovea;
mod layouts;
mod placeholders;
mod positions;
mod recognition;
mod sheet;
#[cfg(test)]
mod tests;
mod units;

pub(crate) use layouts::Absence;
pub(crate) use positions::{Observation, Positions};
pub(crate) use sheet::inert;
