//! Image processing that knows nothing of scenes or objects: buffers, histograms, regions and optical flow.

mod buffers;
mod flow;
mod histogram;
mod regions;

pub(crate) use buffers::{Coarse, Grey, Picture, difference, luma, to_level};
pub(crate) use flow::{Search, flow, interest_points};
pub(crate) use histogram::{Histogram, LEAST_CONTRAST};
pub(crate) use regions::{Region, regions, regions_at};
