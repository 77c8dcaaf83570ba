//! Pixels to measurements. Nothing here knows of filters or files.

pub(crate) mod body;
pub(crate) mod detect;
mod evidence;
pub(crate) mod fitted;
mod looks;
mod network;
pub(crate) mod raster;
mod record;
pub(crate) mod scene;
pub(crate) mod score;
pub(crate) mod subject;
mod thing;

use evidence::observe;
pub(crate) use record::{FrameRecord, records_within, share_without_camera};
pub(crate) use thing::Thing;
