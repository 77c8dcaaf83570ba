//! Which pictures make one series, and in what order, going by their names and channels. Nothing here is decoded.

pub(crate) mod channels;
mod folder;
mod numbering;
mod still_name;

pub(crate) use folder::of_channel;
pub(crate) use numbering::frames_of;
