//! Draws on frames what the trajectory says of them.

mod canvas;
mod overlay;
mod preview;

pub(crate) use canvas::Colour;
pub(crate) use overlay::{Layer, Overlay, Style};
pub(crate) use preview::preview;

/// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
const PALETTE: [Colour; 7] =
    [[230, 159, 0], [86, 180, 233], [0, 158, 115], [240, 228, 66], [0, 114, 178], [213, 94, 0], [204, 121, 167]];

/// The same in every frame, video and report.
pub(crate) fn colour_of(id: i64) -> Colour {
    PALETTE[id.wrapping_sub(1).rem_euclid(PALETTE.len() as i64) as usize]
}
