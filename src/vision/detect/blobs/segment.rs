//! Median blur, Otsu and contours, on any map of contrast.
//!
//! The whole frame is searched shrunk. Each place that shows something is then cut out at full size, with a threshold
//! of its own, so that a faint object is not lost beside a strong one and a soft shadow stays out.

use super::shadow::Shading;
use super::trim;
use crate::math::geometry::Vec2;
use crate::vision::raster::Histogram;
use crate::vision::raster::{Blob, Pixel};
use crate::vision::raster::{Grey, Picture, Window};
use crate::vision::raster::{Region, regions};
use crate::vision::scene::{Arena, View};
use anyhow::Result;
use opencv::imgproc;
use std::ops::Range;

/// A window with more pixels than this is sampled; its centroid is still far finer than its size.
const MOST_WINDOW_PIXELS: f64 = 12_000.0;

/// A way of telling objects from their surroundings.
pub(crate) trait Cue: Clone + Send {
    /// By how much each pixel of the shrunk frame stands out more than noise would; mostly 0.
    fn coarse(&mut self, view: &View) -> Result<Grey>;

    /// The same for one arena: a window of the shrunk frame, in which the arena is where `mask` is not zero.
    fn coarse_within(&mut self, view: &View, window: &Window, _mask: &Grey) -> Result<Grey> {
        Ok(window.cut_from(&self.coarse(view)?))
    }

    /// The contrast of each pixel of a window of that same frame, and what tells a shadow there, if anything does.
    fn fine(&self, view: &View, window: &Window) -> Result<(Grey, Option<Shading>)>;

    /// The contrast that must be left after the blur, or the place was noise.
    fn least_contrast(&self, view: &View) -> u8;
}

#[derive(Clone)]
pub(super) struct Segmenter {
    /// Only this many of the strongest places are looked at.
    pub most_places: usize,
    /// The threshold is at least this share of a place's peak contrast.
    pub peak_share: f64,
    /// Pieces closer than twice this are one blob.
    pub bridge: f64,
    pub least_area: f64,
    /// The side of the median blur.
    pub blur: usize,
    /// There is one object, so what hangs on it or lies faintly around it is no other.
    pub is_single: bool,
}

/// The arena that is being searched.
struct Within<'a> {
    arena: &'a Arena,
    /// How far the camera has moved it.
    shift: Vec2,
    /// Where its part of the shrunk frame starts.
    corner: (usize, usize),
}

impl Segmenter {
    /// In order of arena, if there are any.
    pub fn blobs(&self, cue: &mut impl Cue, view: &View) -> Result<Vec<Blob>> {
        if view.scene.arenas.is_empty() {
            let mut excess = cue.coarse(view)?;
            if let Some(mask) = &view.scene.coarse_mask {
                excess.keep_within(mask);
            }
            return self.search(cue, view, &excess, None);
        }
        let mut blobs = Vec::new();
        for (index, arena) in view.scene.arenas.iter().enumerate() {
            let shift = view.camera.from_scene.shift_at(arena.territory.centre());
            let coarse_shift = shift / view.coarse.factor as f64;
            let Some(window) = arena.coarse.window(coarse_shift, view.coarse.width(), view.coarse.height()) else {
                continue;
            };
            let mut mask = arena.coarse.mask_in(&window, coarse_shift);
            if let Some(open) = &view.scene.coarse_mask {
                mask.keep_within(&window.cut_from(open));
            }
            let mut excess = cue.coarse_within(view, &window, &mask)?;
            excess.keep_within(&mask);
            let within = Within { arena, shift, corner: (window.columns.start, window.rows.start) };
            let mut found = self.search(cue, view, &excess, Some(&within))?;
            found.iter_mut().for_each(|blob| blob.measurement.arena = Some(index as u16));
            blobs.append(&mut found);
        }
        Ok(blobs)
    }

    fn search(&self, cue: &impl Cue, view: &View, excess: &Grey, within: Option<&Within>) -> Result<Vec<Blob>> {
        let factor = view.coarse.factor;
        let reach = (self.bridge / factor as f64).round() as usize;
        let mut places =
            if reach > 0 { regions(&excess.morphed(imgproc::MORPH_CLOSE, reach)?) } else { regions(excess) }?;
        places.retain(|place| (4 * place.area() * factor * factor) as f64 >= self.least_area);
        // A small thing of high contrast must not be crowded out by wide faint ones.
        let strength = |place: &Region| place.pixels().map(|(x, y)| u64::from(excess.at(x, y)).pow(3)).sum::<u64>();
        places.sort_by_cached_key(|place| std::cmp::Reverse(strength(place)));
        let mut blobs = Vec::new();
        for place in places.iter().take(self.most_places) {
            blobs.extend(self.cut_out(cue, view, place, within)?);
        }
        Ok(blobs)
    }

    fn cut_out(&self, cue: &impl Cue, view: &View, place: &Region, within: Option<&Within>) -> Result<Vec<Blob>> {
        // In shrunk pixels. With a place in each of many arenas, the margins would take most of the time.
        let margin = if within.is_some() { 1 } else { 3 };
        let place = &place.shifted(within.map_or((0, 0), |within| within.corner));
        let (frame, factor) = (view.picture, view.coarse.factor);
        let enlarged = |range: &Range<usize>, limit: usize| {
            range.start.saturating_sub(margin) * factor..((range.end + margin) * factor).min(limit)
        };
        let (columns, rows) = (enlarged(&place.columns, frame.width), enlarged(&place.rows, frame.height));
        let stride = ((columns.len() * rows.len()) as f64 / MOST_WINDOW_PIXELS).sqrt().ceil() as usize;
        let window = Window { columns, rows, stride };
        let corner = (window.columns.start / factor, window.rows.start / factor);
        let own = place.stencil(1, corner, window.columns.len().div_ceil(factor), window.rows.len().div_ceil(factor));
        let (contrast, shading) = cue.fine(view, &window)?;
        let mut contrast = contrast.median(self.blur)?;
        let own_columns: Vec<usize> = (0..contrast.width).map(|x| x * stride / factor).collect();
        for (y, row) in contrast.data.chunks_mut(contrast.width).enumerate() {
            let own = &own.data[y * stride / factor * own.width..];
            row.iter_mut().zip(&own_columns).for_each(|(level, &x)| *level *= own[x]);
        }
        if let Some(mask) = &view.scene.options.mask {
            contrast.keep_within(&window.map(|x, y| mask.at(x, y)));
        }
        if let Some(Within { arena, shift, .. }) = within {
            contrast.keep_within(&arena.territory.mask_in(&window, *shift));
        }
        let histogram = Histogram::of(contrast.data.iter().copied());
        let otsu = histogram.otsu(0);
        let peak = histogram.quantile(otsu.saturating_add(1), 0.9);
        if peak < cue.least_contrast(view) {
            return Ok(Vec::new());
        }
        let threshold = (f64::from(peak) * self.peak_share)
            .max(f64::from(otsu).min(f64::from(peak) * (self.peak_share + 0.1)))
            .max(3.0);
        if let Some(shading) = shading.filter(|_| self.is_single) {
            shading.clear_shadows(&mut contrast, threshold as u8);
        }
        let mut mask = contrast.map(|level| u8::from(level > threshold as u8));
        let reach = (self.bridge / stride as f64).round() as usize;
        if reach > 0 {
            mask = mask.morphed(imgproc::MORPH_CLOSE, reach)?;
        }
        let mut pieces = regions(&mask)?;
        let largest = pieces.iter().map(Region::area).max().unwrap_or(0);
        pieces.retain(|piece| {
            50 * piece.area() >= largest && (2 * piece.area() * stride * stride) as f64 >= self.least_area
        });
        if self.is_single {
            pieces = pieces.into_iter().map(trim::without_thin_parts).collect::<Result<Vec<_>>>()?.concat();
        }
        Ok(pieces.iter().filter_map(|piece| gather(piece, &contrast, threshold as f32, &window, frame)).collect())
    }
}

/// A piece's pixels and those around it. Each counts by how much of it is covered, which places the edge below a pixel.
fn gather(piece: &Region, contrast: &Grey, threshold: f32, window: &Window, frame: Picture) -> Option<Blob> {
    let corner = (piece.columns.start.saturating_sub(1), piece.rows.start.saturating_sub(1));
    let (width, height) =
        (contrast.width.min(piece.columns.end + 1) - corner.0, contrast.height.min(piece.rows.end + 1) - corner.1);
    let (inside, around) = (piece.stencil(0, corner, width, height), piece.stencil(1, corner, width, height));
    let mut pixels = Vec::with_capacity(2 * piece.area());
    for (row, around) in around.data.chunks(width).enumerate() {
        for column in (0..width).filter(|&column| around[column] > 0) {
            let (x, y) = (corner.0 + column, corner.1 + row);
            let level = contrast.at(x, y);
            let ramp = (f32::from(level) / threshold - 0.5).clamp(0.0, 1.0);
            let cover = if inside.at(column, row) > 0 { if ramp < 0.5 { 1.0 } else { ramp } } else { ramp.min(0.49) };
            let (x, y) = (window.columns.start + x * window.stride, window.rows.start + y * window.stride);
            if cover > 0.0 {
                pixels.push(Pixel { x: x as f32, y: y as f32, cover, contrast: level, colour: frame.at(x, y) });
            }
        }
    }
    let reaches = |own: &Range<usize>, within: &Range<usize>, limit: usize| {
        within.start + own.start * window.stride <= 1 || within.start + own.end * window.stride + 1 >= limit
    };
    let clipped =
        reaches(&piece.columns, &window.columns, frame.width) || reaches(&piece.rows, &window.rows, frame.height);
    Blob::new(pixels, window.stride as f64, clipped)
}
