//! Positions measured elsewhere, in the layouts of other programs' tables, and the times of a video's frames.

mod branches;
mod columns;
mod frame_times;
#[cfg(test)]
mod frame_times_tests;
mod headerless;
mod heading;
mod kinovea;
mod layouts;
mod placeholders;
mod positions;
mod recognition;
mod sheet;
mod subjects;
#[cfg(test)]
mod tests;
mod timestamp;
mod units;

/// What to do about a table that is too large for the memory.
pub(crate) const SPLIT_IT: &str = "split the table, by id or by time";

pub(crate) use frame_times::ListedTimes;
pub(crate) use layouts::Absence;
pub(crate) use positions::{Observation, Positions};
pub(crate) use sheet::inert;
pub(crate) use subjects::{Subjects, Who};
pub(crate) use units::seconds_in;
