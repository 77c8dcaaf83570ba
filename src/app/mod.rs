//! Four ways to drive the pipeline: one command, a folder, a live source and the review page.

pub(crate) mod batch;
pub(crate) mod cli;
pub(crate) mod live;
pub(crate) mod review;
