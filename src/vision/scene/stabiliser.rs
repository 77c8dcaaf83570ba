//! Tells whether the camera moves, and lines up the samples of a hand-held one so that a background can be learnt.

use super::background::LEAST_CHANGE;
use super::camera_motion::{FEWEST_CELLS, Reference};
use super::light::Light;
use crate::math::geometry::{Affine, Vec2};
use crate::math::statistics::best_by;
use crate::vision::raster::difference;
use crate::vision::raster::{Coarse, Picture, Warp, warped_frame};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;

const POINTS: usize = 120;
/// A camera that strays by less than this many shrunk pixels is still.
const STILL: f64 = 0.6;
/// One that strays by more than this share of the picture shows another scene.
const ROAMING: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Camera {
    Still,
    /// It moves about one view.
    Shaky,
    Roaming,
}

/// Judges the camera by the samples. If it shakes, they are steadied, and the view that they then share is returned.
///
/// `small` are the samples shrunk, and stay so.
pub(super) fn stabilise(samples: &mut [Mat], small: &mut [Coarse]) -> Result<(Camera, Option<Reference>)> {
    let factor = small[0].factor;
    let size = Vec2::new(samples[0].cols().into(), samples[0].rows().into());
    let stray = |map: &Affine| {
        [0.25, 0.75].map(|share| (map.apply(size * share) - size * share).norm()).into_iter().fold(0.0, f64::max)
    };
    // A few samples tell whether there is any need to look at them all.
    let few: Vec<&Coarse> = small.iter().step_by(small.len().div_ceil(8)).chain(small.last()).collect();
    let mut hops = Vec::new();
    let mut middle = Reference::new(few[few.len() / 2], POINTS)?;
    for view in &few {
        hops.push(middle.locate(view)?);
    }
    let has_moved = |from: &Coarse, to: &Coarse, map: &Option<Affine>| {
        map.is_some_and(|map| stray(&map) > STILL * factor as f64 && explains(from, to, &map))
    };
    let moved = few.iter().zip(&hops).filter(|(view, map)| has_moved(few[few.len() / 2], view, map)).count();
    let lost = hops.iter().filter(|map| map.is_none()).count();
    // A scene with no detail cannot be located even in itself, and then it does not matter whether it moves.
    if moved == 0 && (lost == hops.len() || 2 * lost < hops.len()) {
        return Ok((Camera::Still, None));
    }
    let centre = |map: &Affine| map.apply(size / 2.0);
    let remoteness =
        |map: &Affine| hops.iter().flatten().map(|other| (centre(other) - centre(map)).norm()).sum::<f64>();
    let located = few.iter().zip(&hops).filter_map(|(view, map)| Some((*view, map.as_ref()?)));
    let central = best_by(located, |(_, map)| -remoteness(map)).map_or(few[0], |(view, _)| view);
    let mut reference = Reference::new(central, POINTS)?;
    let maps = small.iter().map(|view| reference.locate(view)).collect::<Result<Vec<_>>>()?;
    let strays = maps.iter().filter(|map| map.as_ref().is_none_or(|map| stray(map) > ROAMING * size.max())).count();
    if 3 * strays > maps.len() {
        // Under a quick pan no two samples can be matched, so with no shift seen, more of the picture must change.
        let least = if moved > 0 { 0.1 } else { 0.3 };
        let changed = small.iter().filter(|view| changed_share(view, central) > least).count();
        return Ok((if 3 * changed > small.len() { Camera::Roaming } else { Camera::Still }, None));
    }
    if !small.iter().zip(&maps).any(|(view, map)| has_moved(central, view, map)) {
        return Ok((Camera::Still, None));
    }
    let (reference, mut spare) = (Reference::new(central, POINTS)?, Mat::default());
    for ((sample, small), map) in samples.iter_mut().zip(small).zip(maps) {
        spare = warped_frame(sample, &map.unwrap_or_default(), spare)?;
        std::mem::swap(sample, &mut spare);
        small.shrink(Picture::of(sample)?, factor);
    }
    Ok((Camera::Shaky, Some(reference)))
}

/// The share of the picture that differs by more than a change of light explains.
fn changed_share(view: &Coarse, other: &Coarse) -> f64 {
    // Averaging takes the noise out, so that the small changes of a dim scene count too.
    let ([view, other], mut lit) = ([view, other].map(|own| own.halved().halved()), Coarse::default());
    Light::between(&other, &view).shine_on(&other, &mut lit);
    let change = difference(&view, &lit, None).data;
    change.iter().filter(|&&level| level > LEAST_CHANGE / 2).count() as f64 / change.len() as f64
}

/// Whether the map fits better than its opposite all over the picture. In a plain scene, the flow of the animal drags
/// every point along.
fn explains(from: &Coarse, to: &Coarse, map: &Affine) -> bool {
    let warps = [map.inverse(), *map].map(|own| Warp::new(from, &own));
    let [own, opposite] = warps.each_ref().map(|warp| {
        let (mut change, mut cells) = (difference(to, &warp.picture(from), None), [0u32; 16]);
        warps.iter().for_each(|warp| change.keep_within(&warp.covered));
        for (at, &level) in change.data.iter().enumerate() {
            cells[4 * (at % change.width) / change.width + 4 * (4 * at / change.data.len())] += u32::from(level);
        }
        cells.map(f64::from)
    });
    own.iter().zip(opposite).filter(|(own, opposite)| **own < 0.9 * opposite).count() >= FEWEST_CELLS
}
