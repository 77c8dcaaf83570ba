//! From the background and the animals to named arenas.

use super::compartments::{Backdrop, families, rescored};
use super::grid;
use super::layout::Layout;
use super::lookalikes::completed;
use super::occupancy::Animals;
use super::outline::Outline;
use crate::settings::{Arenas, Zone};
use crate::vision::raster::{Coarse, Grey, Picture, luma};
use anyhow::{Result, bail};

/// Compartments are sought in a picture of at most this many pixels, and an even grid in one of this many.
const PIXELS: (usize, usize) = (520_000, 100_000);
/// How many of the likeliest families are completed and compared, unless one accounts for this share of the animals.
const TRIED: usize = 10;
const CONVINCING: f64 = 0.9;
/// An even grid is taken in the place of outlines if it accounts for this many times as many.
const FAR_MORE: f64 = 1.5;
/// Arenas cover at least this share of the picture.
const LEAST_COVER: f64 = 0.02;
/// Unless the animals leave no doubt, they take this share of the places of their grid. Staggered rows take half.
const TIDY: f64 = 0.45;
/// In a grid that is this full, the empty places are compartments that were missed.
const NEARLY_FULL: f64 = 0.8;
const BY_HAND: &str = "give each with --arena NAME=SHAPE; `kaltrack frame VIDEO` shows coordinates";

/// The background and the animals, shrunk.
struct Shrunk {
    grey: Grey,
    animals: Animals,
    factor: f64,
}

impl Shrunk {
    fn new(background: Picture, animals: &Animals, pixels: usize) -> Self {
        let factor = Coarse::factor_for(background, pixels);
        let animals = animals.mapped(|at| (at.add_scalar(0.5) / factor as f64).add_scalar(-0.5));
        Self { grey: Coarse::of(background, factor).mapped(luma), animals, factor: factor as f64 }
    }

    /// The ways in which the picture may be a rig, the likeliest first. One that is `wanted` and convincing ends the search.
    fn layouts(&self, is_wanted: impl Fn(&Layout) -> bool) -> Result<Vec<Layout>> {
        let (backdrop, animals, mut found) = (Backdrop::new(&self.grey)?, &self.animals, Vec::new());
        for family in families(&backdrop, animals, TRIED)? {
            let layout = Layout::of(completed(family, &backdrop, animals)?).without_strays(animals);
            // Scraps of texture and of a room are strewn about, and animals are in them only by chance.
            let share = animals.share_among(&layout.outlines());
            if layout.fullness() < TIDY && share < CONVINCING
                || animals.are_seen() && !animals.are_often_in(&layout.outlines())
            {
                continue;
            }
            let score = rescored(layout.outlines(), &backdrop, animals);
            let layout = layout.lengthened(animals).parted(animals);
            let layout = if layout.fullness() >= NEARLY_FULL { layout.filled() } else { layout };
            let outlines = layout.outlines();
            let cover = outlines.iter().map(|outline| outline.area).sum::<f64>() / self.grey.data.len() as f64;
            let is_apart = |own: &Outline| outlines.iter().filter(|other| other.contains(own.centre)).nth(1).is_none();
            if outlines.len() > 1 && outlines.iter().all(is_apart) && cover > LEAST_COVER && animals.fit(&outlines) {
                if animals.share_among(&outlines) > CONVINCING && is_wanted(&layout) {
                    return Ok(vec![layout]);
                }
                found.push((score, layout));
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(found.into_iter().map(|(_, layout)| layout).collect())
    }

    fn share(&self, layout: &Layout) -> f64 {
        self.animals.share_among(&layout.outlines())
    }
}

/// Also says whether they are an even grid, fitted for want of outlines.
pub(super) fn find(wanted: Arenas, background: Picture, animals: &Animals) -> Result<(Vec<Zone>, bool)> {
    let [fine, rough] = [PIXELS.0, PIXELS.1].map(|pixels| Shrunk::new(background, animals, pixels));
    let Arenas::Grid { columns, rows } = wanted else {
        let outlined = fine.layouts(|_| true)?.into_iter().next();
        let to_beat = outlined.as_ref().map_or(0.0, |layout| FAR_MORE * fine.share(layout));
        let even = (to_beat < 1.0).then(|| grid::of_any_size(&rough.grey, &rough.animals)).flatten();
        return match (even.filter(|layout| rough.share(layout) > to_beat), outlined) {
            (Some(even), _) => Ok((even.named(rough.factor), true)),
            (None, Some(outlined)) => Ok((outlined.named(fine.factor), false)),
            _ => bail!("no arenas were found; say how many there are with --arenas COLUMNSxROWS, or {BY_HAND}"),
        };
    };
    let size = [columns, rows];
    let mut layouts = fine.layouts(|layout| layout.parts_for(size).is_some())?;
    if let Some((index, parts)) =
        layouts.iter().enumerate().find_map(|(index, own)| Some((index, own.parts_for(size)?)))
    {
        return Ok((layouts.swap_remove(index).filled().divided(parts).named(fine.factor), false));
    }
    if let Some(layout) = layouts.first().filter(|layout| layout.outlines().len() >= columns * rows) {
        let (count, [across, down]) = (layout.outlines().len(), layout.size);
        bail!(
            "--arenas {wanted} does not fit: the picture shows {count} arenas, {across} across and {down} down; \
             use --arenas auto, leave some out with --roi, or {BY_HAND}"
        );
    }
    match grid::of_size(size, &rough.grey, &rough.animals) {
        Some(layout) => Ok((layout.named(rough.factor), true)),
        None => bail!("no grid of {wanted} arenas was found; try --arenas auto, or {BY_HAND}"),
    }
}
