//! The text on a stack's first page, as ImageJ and Python's tifffile write it.

use super::description::{Axis, Description, PixelSize, Plane, plausible_interval, seconds_in};

/// These resolutions are a screen's, which programs write when they know none.
const SCREEN_DOTS_PER_INCH: [f64; 2] = [72.0, 96.0];

/// What the tags of the first page say.
pub(super) struct FirstPage {
    pub text: String,
    pub pixels: u64,
    pub samples_per_pixel: usize,
    /// Pixels to the unit, across and down.
    pub resolution: [Option<f64>; 2],
    pub is_per_centimetre: bool,
}

pub(super) fn description(first: &FirstPage, pages: usize) -> Description {
    let text = &first.text;
    let count = |key| imagej_number(text, key).map_or(1, |count| count as usize);
    // Bio-Formats counts the red, green and blue of one page as three channels.
    let per_page = if count("images") == first.samples_per_pixel * pages { first.samples_per_pixel } else { 1 };
    let channels = (count("channels") / per_page).max(1);
    let mut axes = vec![(Axis::Channel, channels), (Axis::Slice, count("slices"))];
    // Slices alone may be fewer than the pages, once another program has added some.
    let has_slices = count("frames") > 1 || count("slices") >= pages / channels;
    axes.truncate(if has_slices { 2 } else { 1 });
    let axes = array_axes(first).unwrap_or(axes);
    let interval_s = match imagej_number(text, "finterval").filter(|&interval| interval > 0.0) {
        Some(interval) => seconds_in(imagej_value(text, "tunit").unwrap_or("s")).map(|unit_s| interval * unit_s),
        None => imagej_number(text, "fps").map(f64::recip),
    };
    Description {
        planes: (0..pages.max(1)).map(|page| Plane::at(page, page, &axes)).collect(),
        interval_s: interval_s.and_then(plausible_interval),
        pixel_size: imagej_value(text, "unit").and_then(|unit| imagej_pixel_size(unit, first)),
        has_true_slices: imagej_value(text, "spacing").is_some(),
        ..Description::default()
    }
}

/// How many pages the description speaks of.
pub(super) fn promised_pages(first: &FirstPage) -> Option<usize> {
    let in_array = || array_axes(first)?.into_iter().try_fold(1usize, |all, (_, length)| all.checked_mul(length));
    imagej_number(&first.text, "images").map(|count| count as usize).or_else(in_array)
}

fn imagej_value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    // Fiji's other writer starts with its own name.
    let mut lines = text.lines().filter(|_| text.starts_with("ImageJ=") || text.starts_with("SCIFIO="));
    lines.find_map(|line| Some(line.strip_prefix(key)?.strip_prefix('=')?.trim()))
}

fn imagej_number(text: &str, key: &str) -> Option<f64> {
    imagej_value(text, key)?.parse().ok()
}

fn imagej_pixel_size(unit: &str, first: &FirstPage) -> Option<PixelSize> {
    let [across, down] = first.resolution;
    let across = across.filter(|dots| unit != "inch" || !SCREEN_DOTS_PER_INCH.contains(&dots.round()))?;
    // Micro-Manager names micrometres, and counts the pixels in a centimetre.
    let is_micrometres = PixelSize::new(1.0, 1.0, unit)?.unit == "\u{b5}m";
    let length = if first.is_per_centimetre && is_micrometres { 1e4 } else { 1.0 };
    PixelSize::new(length / across, length / down.unwrap_or(across), unit)
}

/// tifffile stores an array's shape as JSON, and perhaps a letter for each axis. These are the axes that span pages.
fn array_axes(first: &FirstPage) -> Option<Vec<(Axis, usize)>> {
    let json: serde_json::Value = serde_json::from_str(&first.text).ok()?;
    let mut shape: Vec<u64> = json["shape"].as_array()?.iter().map(serde_json::Value::as_u64).collect::<Option<_>>()?;
    let (page_samples, mut samples) = (first.pixels.checked_mul(first.samples_per_pixel as u64)?, 1u64);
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
