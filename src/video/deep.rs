//! Video of measurements, as thermal and scientific cameras record it. OpenCV keeps only the top 8 bits.

use super::levels::{self, Levels, Range};
use super::probe::{Answers, Probe};
use super::redecoder::{Layout, Redecoder, Selection};
use anyhow::{Result, ensure};
use opencv::core::{self, Mat, Size};
use opencv::prelude::*;

/// Up to this many pixels in all, one pass is quicker than starting ffmpeg for each sample.
const CHEAP_PIXELS: u64 = 200_000_000;
const GREY: Layout = Layout("gray16le", core::CV_16UC1);

/// The same for all the parts of a recording.
static SCALINGS: Answers<Scaling> = Answers::new();

/// How to decode a format of FFmpeg's without loss. None for 8 bits, and for the 10 or 12 of video that is made for viewing.
pub(super) fn layout(format: &str) -> Option<Layout> {
    let name = format.strip_suffix("le").or(format.strip_suffix("be"))?;
    let starts = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
    match () {
        () if starts(&["grayf"]) => Some(Layout("grayf32le", core::CV_32FC1)),
        () if starts(&["gray", "ya16"]) => Some(GREY),
        () if starts(&["rgb48", "bgr48", "rgba64", "bgra64", "gbr", "bayer"]) || name.ends_with("p16") => {
            Some(Layout("bgr48le", core::CV_16UC3))
        }
        () => None,
    }
}

/// A file of deep pictures.
#[derive(Clone, Copy)]
pub(super) struct DeepVideo<'a> {
    pub file: Probe<'a>,
    pub layout: Layout,
    pub size: Size,
    pub frames: Option<u64>,
    /// None if a seek may land between key frames.
    pub seeking_fps: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Scaling {
    pub layout: Layout,
    pub levels: Levels,
}

impl Scaling {
    pub fn of(video: DeepVideo) -> Result<Self> {
        SCALINGS.get(video.file.path).map_or_else(|| Ok(Self::of_all(&[Sampled::of(video)?])), Ok)
    }

    /// Gives the parts of a recording one scaling, so that the brightness does not jump between them.
    pub fn settle(parts: &[Sampled]) {
        let scaling = Self::of_all(parts);
        parts.iter().for_each(|part| SCALINGS.set(&part.path, scaling));
    }

    fn of_all(parts: &[Sampled]) -> Self {
        let layout = parts[0].layout;
        let [plain, signed] = [0, 1].map(|way| parts.iter().fold(Range::EMPTY, |all, part| all.with(part.ranges[way])));
        // No container marks numbers as signed. Negative ones show as the very highest, with nothing in between.
        let is_signed = signed.low < -1.0 && 4.0 * (signed.high - signed.low) < plain.high - plain.low;
        match is_signed {
            true => Self { layout: Layout(layout.0, core::CV_16SC1), levels: signed.levels() },
            false => Self { layout, levels: plain.levels() },
        }
    }
}

/// The range that one file uses.
#[derive(Clone)]
pub(super) struct Sampled {
    path: std::path::PathBuf,
    layout: Layout,
    /// As its numbers are stored, and as if they had a sign.
    ranges: [Range; 2],
}

impl Sampled {
    pub fn of(video: DeepVideo) -> Result<Self> {
        static KNOWN: Answers<Sampled> = Answers::new();
        let DeepVideo { file, layout, size, .. } = video;
        if let Some(known) = KNOWN.get(file.path) {
            return Ok(Self { path: file.path.into(), ..known });
        }
        let (mut own, mut image) = (Self { path: file.path.into(), layout, ranges: [Range::EMPTY; 2] }, Mat::default());
        for (selection, most) in selections(video) {
            let mut decoder = Redecoder::start(file.path, size, layout, selection)?;
            for _ in 0..most {
                ensure!(!file.is_stopped(), "interrupted before the first frame");
                if !decoder.read(&mut image)? {
                    break;
                }
                own.add(&image)?;
            }
        }
        KNOWN.set(file.path, own.clone());
        Ok(own)
    }

    fn add(&mut self, image: &Mat) -> Result<()> {
        self.ranges[0] = self.ranges[0].with(Range::of(image)?);
        if self.layout == GREY {
            let signed: Vec<i16> = image.data_typed::<u16>()?.iter().map(|value| value.cast_signed()).collect();
            let signed = Mat::new_rows_cols_with_data(image.rows(), image.cols(), &signed)?.try_clone()?;
            self.ranges[1] = self.ranges[1].with(Range::of(&signed)?);
        }
        Ok(())
    }
}

/// Where the samples are taken, and how many at most from each place on.
fn selections(DeepVideo { size, frames, seeking_fps, .. }: DeepVideo) -> Vec<(Selection, usize)> {
    let samples = levels::SAMPLES as u64;
    let is_long = |frames: &u64| frames.saturating_mul(size.area() as u64) > CHEAP_PIXELS;
    match frames.filter(is_long).zip(seeking_fps) {
        Some((frames, fps)) => (0..samples)
            .map(|step| (Selection { from_s: (step * frames / samples) as f64 / fps, stride: 1 }, 1))
            .collect(),
        None => {
            let stride = frames.map_or(samples, |frames| frames.div_ceil(samples).max(1));
            vec![(Selection { from_s: 0.0, stride }, usize::MAX)]
        }
    }
}
