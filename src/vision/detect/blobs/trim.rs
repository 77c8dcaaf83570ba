//! Takes off what hangs on an object and would pull its centroid away: a tail, a string or a cable.

use crate::vision::raster::Grey;
use crate::vision::raster::{Region, regions_at};
use anyhow::Result;

/// A part is thin if it is narrower than this share of the thickest part.
const THIN: f32 = 0.33;
/// A shape that fills this share of its box has no such parts worth the search.
const COMPACT: f64 = 0.65;

/// The piece without its thin parts: an opening by a disc that suits its thickness.
pub(super) fn without_thin_parts(piece: Region) -> Result<Vec<Region>> {
    let (width, height) = (piece.columns.len() + 2, piece.rows.len() + 2);
    if piece.area() as f64 > COMPACT * (piece.columns.len() * piece.rows.len()) as f64 {
        return Ok(vec![piece]);
    }
    let mut mask = Grey::new(width, height);
    piece.pixels().for_each(|(x, y)| mask.data[(y + 1 - piece.rows.start) * width + x + 1 - piece.columns.start] = 1);
    let inward = mask.depths()?;
    let radius = THIN * inward.iter().copied().fold(0.0, f32::max);
    if radius < 1.0 {
        return Ok(vec![piece]);
    }
    let outward = Grey { data: inward.iter().map(|&depth| u8::from(depth <= radius)).collect(), ..mask }.depths()?;
    // Growing back by more than the radius keeps corners.
    mask.data.iter_mut().zip(outward).for_each(|(keep, away)| *keep *= u8::from(away <= 1.5 * radius + 0.5));
    regions_at(&mask, piece.columns.start as i32 - 1, piece.rows.start as i32 - 1)
}
