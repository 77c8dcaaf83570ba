//! What a stack says of its pages, whichever program wrote it.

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
            "um" | "micron" | "microns" | "\u{b5}m" | "\u{3bc}m" | "\u{fffd}m" | "\\u00b5m" | "\\u03bcm" => "\u{b5}m",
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
    /// 0 for the file that was opened, and from 1 for the others of its set.
    pub file: usize,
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
    pub other_files: Vec<std::path::PathBuf>,
    pub channel_names: Vec<String>,
    pub interval_s: Option<f64>,
    pub pixel_size: Option<PixelSize>,
    /// Its slices are depths, and not just a program's word for pages.
    pub has_true_slices: bool,
}

pub(super) fn plausible_interval(seconds: f64) -> Option<f64> {
    (1e-9..1e9).contains(&seconds).then_some(seconds)
}

pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    crate::table::seconds_in(&unit.to_lowercase().replace("\\u00b5", "u").replace('\u{fffd}', "u"))
}
