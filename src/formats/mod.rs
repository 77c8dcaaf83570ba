//! The files that kaltrack reads and writes, other than video.

pub(crate) mod json;
