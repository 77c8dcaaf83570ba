//! A trajectory to JSON, tables, drawings and pages. Nothing here knows of detectors.

pub(crate) mod annotate;
pub(crate) mod export;
pub(crate) mod json;
pub(crate) mod report;
