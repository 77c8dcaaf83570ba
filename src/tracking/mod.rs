//! Measurements to tracks: linking, verifying and estimating. Nothing here sees pixels.

pub(crate) mod estimate;
pub(crate) mod identity;
pub(crate) mod link;
pub(crate) mod verify;
