//! Median blur, Otsu and contours, on any map of contrast.
//!
//! The whole frame is searched shrunk. Each place that shows something is then cut out at full size, with a threshold
//! of its own, so that a faint object is not lost beside a stark one and a soft shadow stays out.

use super::blob::{Blob, Pixel};
use super::trim::{self, Tone};
use crate::raster::Histogram;
use crate::raster::{Coarse, Grey, Picture};
use crate::raster::{Region, regions, regions_at};
use anyhow::Result;
use opencv::imgproc;
use std::ops::Range;

/// A window with more pixels than this is sampled; its centroid is still far finer than its size.
const MOST_WINDOW_PIXELS: f64 = 12_000.0;

/// A place is passed over when the starkest has this many times its starkness, and its own is less than that of one
/// pixel twenty levels above the noise.
const NEGLIGIBLE: u64 = 10_000;
const NOTICEABLE: u64 = 8000;
/// A place of more shrunk pixels than this may hide a starker one.
const WIDE: usize = 150;

/// A part of the full-size picture, sampled at every `stride` pixels.
pub(super) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
    pub stride: usize,
}

impl Window {
    /// Its blue, green and red.
    pub fn planes(&self, picture: Picture) -> [Grey; 3] {
        let (width, rows) = (self.columns.len().div_ceil(self.stride), self.rows.clone().step_by(self.stride));
        let mut planes = [(); 3].map(|()| Grey::new(width, rows.len()));
        let [blue, green, red] = planes.each_mut().map(|plane| plane.data.chunks_exact_mut(width));
        for (((blue, green), red), y) in blue.zip(green).zip(red).zip(rows) {
            let row = &picture.row(y)[self.columns.clone()];
            for (x, ((blue, green), red)) in blue.iter_mut().zip(green).zip(red).enumerate() {
                [*blue, *green, *red] = row[x * self.stride];
            }
        }
        planes
    }

    pub fn map(&self, value: impl Fn(usize, usize) -> u8) -> Grey {
        let (columns, rows) = (self.columns.clone().step_by(self.stride), self.rows.clone().step_by(self.stride));
        let mut map = Grey::new(columns.len(), rows.len());
        for (y, out) in rows.zip(map.data.chunks_mut(map.width)) {
            columns.clone().zip(out).for_each(|(x, out)| *out = value(x, y));
        }
        map
    }
}

/// A way of telling objects from their surroundings.
pub(super) trait Cue: Send {
    /// By how much each pixel of the shrunk frame stands out more than noise would; mostly 0.
    fn coarse(&mut self, frame: &Coarse) -> Result<Grey>;

    /// The contrast of each pixel of a window of that same frame, and its tone if there is a background to tell by.
    fn fine(&self, frame: Picture, window: &Window) -> Result<(Grey, Vec<Tone>)>;

    /// The contrast that must be left after the blur, or the place was noise.
    fn least_contrast(&self) -> u8;
}

#[derive(Clone)]
pub(super) struct Segmenter {
    /// Not zero where objects may be, at full size.
    pub allowed: Option<Grey>,
    /// Only this many of the starkest places are looked at.
    pub most_places: usize,
    /// The threshold is at least this share of a place's peak contrast.
    pub peak_share: f64,
    /// Pieces closer than twice this are one blob.
    pub bridge: f64,
    pub least_area: f64,
    /// The side of the median blur.
    pub blur: usize,
    /// There is one object, so what hangs on it or lies faintly around it is no other.
    pub is_lone: bool,
}

impl Segmenter {
    pub fn blobs(&self, cue: &mut dyn Cue, frame: Picture, coarse: &Coarse) -> Result<Vec<Blob>> {
        let (mut excess, factor) = (cue.coarse(coarse)?, coarse.factor);
        if let Some(allowed) = &self.allowed {
            for (y, row) in excess.data.chunks_mut(excess.width).enumerate() {
                let used = row.iter_mut().enumerate().filter(|(_, level)| **level > 0);
                used.filter(|(x, _)| allowed.at(x * factor + factor / 2, y * factor + factor / 2) == 0)
                    .for_each(|(_, level)| *level = 0);
            }
        }
        let reach = (self.bridge / factor as f64).round() as usize;
        let mut places =
            if reach > 0 { regions(&excess.morphed(imgproc::MORPH_CLOSE, reach)?) } else { regions(&excess) }?;
        places.retain(|place| (4 * place.area() * factor * factor) as f64 >= self.least_area);
        if self.is_lone {
            places.extend(stark_cores(&places, &excess)?);
        }
        // A small stark thing must not be crowded out by wide faint ones.
        let starkness = |place: &Region| place.pixels().map(|(x, y)| u64::from(excess.at(x, y)).pow(3)).sum::<u64>();
        let mut places: Vec<_> = places.into_iter().map(|place| (starkness(&place), place)).collect();
        places.sort_by_key(|(starkness, _)| std::cmp::Reverse(*starkness));
        let starkest = places.first().map_or(0, |(starkness, _)| *starkness);
        let mut blobs = Vec::new();
        for (_, place) in
            places.iter().take(self.most_places).take_while(|(own, _)| *own >= (starkest / NEGLIGIBLE).min(NOTICEABLE))
        {
            blobs.extend(self.cut_out(cue, frame, place, factor)?);
        }
        Ok(blobs)
    }

    fn cut_out(&self, cue: &dyn Cue, frame: Picture, place: &Region, factor: usize) -> Result<Vec<Blob>> {
        const MARGIN: usize = 3;
        let enlarged = |range: &Range<usize>, limit: usize| {
            range.start.saturating_sub(MARGIN) * factor..((range.end + MARGIN) * factor).min(limit)
        };
        let (columns, rows) = (enlarged(&place.columns, frame.width), enlarged(&place.rows, frame.height));
        let stride = ((columns.len() * rows.len()) as f64 / MOST_WINDOW_PIXELS).sqrt().ceil() as usize;
        let window = Window { columns, rows, stride };
        let corner = (window.columns.start / factor, window.rows.start / factor);
        let own = place.stencil(1, corner, window.columns.len().div_ceil(factor), window.rows.len().div_ceil(factor));
        let (contrast, tones) = cue.fine(frame, &window)?;
        let mut contrast = contrast.median(self.blur)?;
        let own_columns: Vec<usize> = (0..contrast.width).map(|x| x * stride / factor).collect();
        for (y, row) in contrast.data.chunks_mut(contrast.width).enumerate() {
            let own = &own.data[y * stride / factor * own.width..];
            row.iter_mut().zip(&own_columns).for_each(|(level, &x)| *level *= own[x]);
        }
        if let Some(allowed) = &self.allowed {
            let allowed = window.map(|x, y| u8::from(allowed.at(x, y) > 0));
            contrast.data.iter_mut().zip(allowed.data).for_each(|(level, keep)| *level *= keep);
        }
        let histogram = Histogram::of(contrast.data.iter().copied());
        let otsu = histogram.otsu(0);
        let peak = histogram.quantile(otsu.saturating_add(1), 0.9);
        if peak < cue.least_contrast() {
            return Ok(Vec::new());
        }
        let threshold = (f64::from(peak) * self.peak_share)
            .max(f64::from(otsu).min(f64::from(peak) * (self.peak_share + 0.1)))
            .max(3.0);
        if self.is_lone {
            trim::clear_shadows(&mut contrast, &tones, threshold as u8);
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
        if self.is_lone {
            pieces = pieces.into_iter().map(trim::without_thin_parts).collect::<Result<Vec<_>>>()?.concat();
        }
        Ok(pieces.iter().filter_map(|piece| gather(piece, &contrast, threshold as f32, &window, frame)).collect())
    }
}

/// The small stark parts of wide faint places, such as an animal on its own trail, which one threshold would not part.
fn stark_cores(places: &[Region], excess: &Grey) -> Result<Vec<Region>> {
    let mut cores = Vec::new();
    for place in places.iter().filter(|place| place.area() > WIDE) {
        let levels = Histogram::of(place.pixels().map(|(x, y)| excess.at(x, y)));
        let half = levels.quantile(1, 1.0) / 2;
        if levels.quantile(1, 0.9) < half {
            let corner = (place.columns.start, place.rows.start);
            let mut mask = place.stencil(0, corner, place.columns.len(), place.rows.len());
            place
                .pixels()
                .filter(|&(x, y)| excess.at(x, y) <= half)
                .for_each(|(x, y)| mask.data[(y - corner.1) * mask.width + x - corner.0] = 0);
            cores.extend(regions_at(&mask, corner.0 as i32, corner.1 as i32)?);
        }
    }
    Ok(cores)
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
