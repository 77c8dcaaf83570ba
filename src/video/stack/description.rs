//! What the text on a stack's first page says of the others, as ImageJ and Python's tifffile write it.

use super::ome;
use super::pages::Pages;
use anyhow::Result;
use std::path::Path;

/// These resolutions are a screen's, which programs write when they know none.
const SCREEN_DOTS_PER_INCH: [f64; 2] = [72.0, 96.0];

/// A pixel's width and height.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PixelSize {
    pub width: f64,
    pub height: f64,
    pub unit: String,
}

impl PixelSize {
    /// None for sizes that cannot be true, and for units that are no length.
    pub(super) fn new(width: f64, height: f64, unit: &str) -> Option<Self> {
        let unit = match unit.trim().to_lowercase().as_str() {
            "" | "pixel" | "pixels" | "px" | "reference frame" => return None,
            "um" | "micron" | "microns" | "\u{b5}m" | "\u{3bc}m" | "\\u00b5m" | "\\u03bcm" => "\u{b5}m",
            _ => unit.trim(),
        };
        let is_plausible = (1e-12..1e12).contains(&height) && (0.05..20.0).contains(&(width / height));
        is_plausible.then(|| Self { width, height, unit: unit.into() })
    }

    pub(super) fn transposed(self) -> Self {
        Self { width: self.height, height: self.width, ..self }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    Channel,
    Slice,
    Time,
}

/// What one page shows. All count from 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Plane {
    pub page: usize,
    pub channel: usize,
    pub slice: usize,
    pub time: usize,
    pub taken_s: Option<f64>,
}

impl Plane {
    /// The one that comes so many places after the first. `axes` have their lengths, the quickest to change first.
    pub fn at(page: usize, mut place: usize, axes: &[(Axis, usize)]) -> Self {
        let mut plane = Self { page, ..Self::default() };
        for &(axis, length) in axes {
            let index = place % length.max(1);
            match axis {
                Axis::Channel => plane.channel = index,
                Axis::Slice => plane.slice = index,
                Axis::Time => plane.time = index,
            }
            place /= length.max(1);
        }
        // A recording may go on for longer than was planned.
        let planned = axes.iter().find(|(axis, _)| *axis == Axis::Time).map_or(1, |&(_, length)| length.max(1));
        Self { time: plane.time.saturating_add(place.saturating_mul(planned)), ..plane }
    }
}

#[derive(Default)]
pub(super) struct Description {
    /// There is at least one.
    pub planes: Vec<Plane>,
    pub channel_names: Vec<String>,
    pub interval_s: Option<f64>,
    pub pixel_size: Option<PixelSize>,
    /// Its slices are depths, and not just a program's word for pages.
    pub has_true_slices: bool,
}

impl Description {
    pub fn of(path: &Path, pages: &mut Pages) -> Result<Self> {
        let text = pages.description().unwrap_or_default();
        if let Some(description) = ome::description(path, &text, pages.len())? {
            return Ok(description);
        }
        let count = |key| imagej_number(&text, key).map_or(1, |count| count as usize);
        let mut axes = vec![(Axis::Channel, count("channels")), (Axis::Slice, count("slices"))];
        // Slices alone may be fewer than the pages, once another program has added some.
        axes.truncate(if count("frames") > 1 || count("slices") >= pages.len() / count("channels").max(1) {
            2
        } else {
            1
        });
        let axes = array_axes(&text, pages).unwrap_or(axes);
        let interval = imagej_number(&text, "finterval").zip(seconds_in(imagej_value(&text, "tunit").unwrap_or("s")));
        Ok(Self {
            planes: (0..pages.len().max(1)).map(|page| Plane::at(page, page, &axes)).collect(),
            channel_names: Vec::new(),
            interval_s: interval.and_then(|(interval, unit_s)| plausible_interval(interval * unit_s)),
            pixel_size: imagej_value(&text, "unit").and_then(|unit| imagej_pixel_size(unit, pages.resolution())),
            has_true_slices: imagej_value(&text, "spacing").is_some(),
        })
    }
}

pub(super) fn plausible_interval(seconds: f64) -> Option<f64> {
    (1e-9..1e9).contains(&seconds).then_some(seconds)
}

pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    crate::table::seconds_in(&unit.to_lowercase().replace("\\u00b5", "\u{b5}"))
}

/// How many pages the description speaks of.
pub(super) fn promised_pages(pages: &mut Pages) -> Option<usize> {
    let text = pages.description()?;
    let in_array =
        || array_axes(&text, pages)?.into_iter().try_fold(1usize, |all, (_, length)| all.checked_mul(length));
    imagej_number(&text, "images").map(|count| count as usize).or_else(in_array)
}

fn imagej_value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    // Fiji's other writer starts with its own name.
    let mut lines = text.lines().filter(|_| text.starts_with("ImageJ=") || text.starts_with("SCIFIO="));
    lines.find_map(|line| Some(line.strip_prefix(key)?.strip_prefix('=')?.trim()))
}

fn imagej_number(text: &str, key: &str) -> Option<f64> {
    imagej_value(text, key)?.parse().ok()
}

fn imagej_pixel_size(unit: &str, [across, down]: [Option<f64>; 2]) -> Option<PixelSize> {
    let across = across.filter(|dots| unit != "inch" || !SCREEN_DOTS_PER_INCH.contains(&dots.round()))?;
    PixelSize::new(1.0 / across, 1.0 / down.unwrap_or(across), unit)
}

/// tifffile stores an array's shape as JSON, and perhaps a letter for each axis. These are the axes that span pages.
fn array_axes(text: &str, pages: &mut Pages) -> Option<Vec<(Axis, usize)>> {
    let json: serde_json::Value = serde_json::from_str(text).ok()?;
    let mut shape: Vec<u64> = json["shape"].as_array()?.iter().map(serde_json::Value::as_u64).collect::<Option<_>>()?;
    let (page_samples, mut samples) = (pages.samples()?, 1u64);
    while samples < page_samples {
        samples = samples.checked_mul(shape.pop()?)?;
    }
    let letters = json["axes"].as_str().unwrap_or_default().chars().map(Some).chain(std::iter::repeat(None));
    let mut long: Vec<(u64, Option<char>)> = shape.into_iter().zip(letters).filter(|&(length, _)| length > 1).collect();
    (samples == page_samples && long.len() <= 3).then_some(())?;
    // Of the axes that have no name, the longest is time, and the shortest is channels.
    let named = |letter| match letter {
        Some('C') => Some(Axis::Channel),
        Some('Z') => Some(Axis::Slice),
        Some('T') => Some(Axis::Time),
        _ => None,
    };
    long.reverse();
    let mut axes: Vec<Option<Axis>> = long.iter().map(|&(_, letter)| named(letter)).collect();
    for (axis, sign) in [(Axis::Time, -1), (Axis::Channel, 1), (Axis::Slice, 1)] {
        let unnamed = (0..long.len()).filter(|&at| axes[at].is_none()).min_by_key(|&at| sign * i128::from(long[at].0));
        if let Some(at) = unnamed.filter(|_| !axes.contains(&Some(axis))) {
            axes[at] = Some(axis);
        }
    }
    axes.into_iter().zip(long).map(|(axis, (length, _))| Some((axis?, length as usize))).collect()
}
