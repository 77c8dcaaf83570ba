//! Image processing that knows nothing of scenes or objects: buffers, histograms, regions and optical flow.

mod blob;
mod buffers;
mod flow;
mod gather;
mod histogram;
pub(crate) mod lanes;
pub(crate) mod opencv_versions;
mod regions;
mod shrink;
mod warp;
mod window;

pub(crate) use blob::{Blob, Pixel};
pub(crate) use buffers::{Coarse, Grey, HUE_WEIGHT, Picture, colour_distance, difference, luma, to_level};
pub(crate) use flow::{Pyramid, Search, flow, interest_points};
pub(crate) use histogram::{Histogram, LEAST_CONTRAST};
pub(crate) use regions::{Region, regions, regions_at};
pub(crate) use warp::{Warp, warped_frame};
pub(crate) use window::Window;
