//! Geometry, statistics, matching and rounding. Nothing here knows of videos or tracks.

pub(crate) mod assignment;
pub(crate) mod geometry;
pub(crate) mod number_format;
pub(crate) mod statistics;
