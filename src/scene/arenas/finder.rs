//! From the background and the animals to named arenas.

use super::compartments::{Backdrop, families};
use super::grid;
use super::layout::Layout;
use super::lookalikes::completed;
use super::occupancy::Animals;
use crate::raster::{Coarse, Grey, Picture, luma};
use crate::scene::plate::Plate;
use crate::settings::{Arenas, Zone};
use anyhow::{Result, anyhow, bail};

/// Compartments are sought in a picture of at most this many pixels, and an even grid in one of this many.
const PIXELS: (usize, usize) = (520_000, 100_000);
/// How many of the likeliest families are completed and checked.
const TRIED: usize = 6;
/// Arenas cover at least this share of the picture.
const LEAST_COVER: f64 = 0.02;
const BY_HAND: &str = "give each with --arena NAME=SHAPE; `kaltrack frame VIDEO` shows coordinates";

/// Also says whether they are an even grid, fitted for want of walls.
pub(super) fn find(wanted: Arenas, plate: &Plate, animals: &Animals) -> Result<(Vec<Zone>, bool)> {
    let picture = Picture::of(&plate.image)?;
    let shrunk = |pixels: usize| {
        let factor = Coarse::factor_for(picture, pixels);
        let animals = animals.mapped(|at| (at.add_scalar(0.5) / factor as f64).add_scalar(-0.5));
        (Coarse::of(picture, factor).mapped(luma), animals, factor as f64)
    };
    let (grey, animals, factor) = shrunk(PIXELS.0);
    let mut layouts = layouts(&grey, &animals)?;
    let Arenas::Grid { columns, rows } = wanted else {
        let none = || anyhow!("no arenas were found; say how many there are with --arenas COLUMNSxROWS, or {BY_HAND}");
        return Ok((layouts.next().ok_or_else(none)??.parted(&animals).named(factor), false));
    };
    let mut likeliest = None;
    for layout in layouts {
        let layout = layout?;
        let [across, down] = layout.size;
        let parts = [columns / across, rows / down];
        likeliest.get_or_insert((across, down, layout.outlines().len()));
        // Tubes that lie end to end may have been found as one.
        let fits = parts == [1, 1] || layout.outlines()[0].is_long() && parts.contains(&1);
        if let Some(full) = layout.filled().filter(|_| fits && [across * parts[0], down * parts[1]] == [columns, rows])
        {
            return Ok((full.divided(parts).named(factor), false));
        }
    }
    if let Some((across, down, count)) = likeliest.filter(|&(.., count)| count >= columns * rows) {
        bail!(
            "--arenas {wanted} does not fit: the picture shows {count} arenas, {across} across and {down} down; \
             use --arenas auto, leave some out with --roi, or {BY_HAND}"
        );
    }
    let (grey, animals, factor) = shrunk(PIXELS.1);
    match grid::fitted([columns, rows], &grey, &animals).filter(|layout| animals.fit(&layout.outlines())) {
        Some(layout) => Ok((layout.named(factor), true)),
        None => bail!("no grid of {wanted} arenas was found; try --arenas auto, or {BY_HAND}"),
    }
}

/// The ways in which the picture may be a rig, the likeliest first.
fn layouts(grey: &Grey, animals: &Animals) -> Result<impl Iterator<Item = Result<Layout>>> {
    let backdrop = Backdrop::new(grey)?;
    let families = families(&backdrop, animals)?.into_iter().take(TRIED);
    let layout = move |family| {
        Ok(Layout::of(completed(family, &backdrop, animals)?).without_strays(animals).lengthened(animals))
    };
    let is_rig = |layout: &Layout| {
        let outlines = layout.outlines();
        let cover = outlines.iter().map(|outline| outline.area).sum::<f64>() / grey.data.len() as f64;
        outlines.len() > 1 && cover > LEAST_COVER && animals.fit(&outlines)
    };
    Ok(families.map(layout).filter(move |layout| layout.as_ref().map_or(true, is_rig)))
}
