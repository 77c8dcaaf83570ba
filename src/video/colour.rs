//! True colours from OpenCV's, which converts all video as if it were standard definition.

use super::backend;
use super::probe::{self, Picture};
use super::tone_map::{BT_2020, ToneMap};
use crate::settings::Settings;
use anyhow::Result;
use nalgebra::Matrix3;
use opencv::core::{self, Mat};
use std::path::Path;

/// The shares of red and of blue in luma.
const BT_601: (f64, f64) = (0.299, 0.114);
const MATRICES: [(&str, (f64, f64)); 5] = [
    ("bt709", (0.2126, 0.0722)),
    ("bt2020nc", BT_2020),
    ("bt2020c", BT_2020),
    ("smpte240m", (0.212, 0.087)),
    ("fcc", (0.3, 0.11)),
];
/// FFmpeg's conversion from 10 bits leaves green this many levels low, which the curves of HDR would make a tint.
const GREEN_SHORTFALL: f64 = 1.2;
/// FFmpeg's name for the matrix by which frames are converted for the encoder.
const ENCODED_MATRIX: &str = "smpte170m";

/// What the frames are wanted for. Putting colours right takes time, so it is done only where it shows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Tracking,
    /// The encoder converts them back as OpenCV converted them, so they need only the source's tags.
    Encoding,
    Showing,
}

#[derive(Default)]
pub(super) struct Correction {
    /// From BGR to BGR.
    matrix: Option<Mat>,
    tone_map: Option<ToneMap>,
}

impl Correction {
    pub(super) fn of(video: &Path, purpose: Purpose, settings: &Settings) -> Result<Self> {
        // A colour that the user names is a true one.
        let is_wanted = purpose != Purpose::Tracking || settings.color.is_some();
        let Some(picture) = is_wanted.then(|| probe::picture(video)).flatten() else { return Ok(Self::default()) };
        let tone_map = ToneMap::of(&picture.transfer);
        let weights = ignored_matrix(&picture).filter(|_| purpose != Purpose::Encoding || tone_map.is_some());
        // Where the matrix is right already, this one only makes up for the shortfall.
        let weights = weights.or(tone_map.as_ref().map(|_| BT_601));
        let matrix =
            weights.and_then(|weights| Some(to_luma_and_chroma(weights).try_inverse()? * to_luma_and_chroma(BT_601)));
        let shortfall = if tone_map.is_some() { GREEN_SHORTFALL } else { 0.0 };
        let affine =
            |row: nalgebra::RowVector3<f64>| [row.x, row.y, row.z, shortfall * row.y].map(|entry| entry as f32);
        let rows = matrix.map(|matrix| [0, 1, 2].map(|row| affine(matrix.row(row).into_owned())));
        Ok(Self { matrix: rows.map(|rows| Mat::from_slice_2d(&rows)).transpose()?, tone_map })
    }

    pub fn is_none(&self) -> bool {
        self.matrix.is_none() && self.tone_map.is_none()
    }

    pub fn apply(&self, image: &mut Mat) -> Result<()> {
        if let Some(matrix) = &self.matrix {
            core::transform(&std::mem::take(image), image, matrix)?;
        }
        self.tone_map.as_ref().map_or(Ok(()), |tone_map| tone_map.apply(image))
    }
}

/// From blue, green and red to luma and the two colour differences.
fn to_luma_and_chroma((red, blue): (f64, f64)) -> Matrix3<f64> {
    let luma = nalgebra::RowVector3::new(blue, 1.0 - red - blue, red);
    let difference = |channel: usize, share: f64| (Matrix3::identity().row(channel) - luma) / (1.0 - share);
    Matrix3::from_rows(&[luma, difference(0, blue), difference(2, red)])
}

fn ignored_matrix(picture: &Picture) -> Option<(f64, f64)> {
    let known = MATRICES.iter().find(|(name, _)| *name == picture.matrix && picture.is_yuv());
    known.map(|&(_, weights)| weights).filter(|_| backend::ignores_matrix())
}

/// The colour tags of an annotated copy, as FFmpeg's options and their values. `video` is None for stills.
pub(super) fn tags_of_copy(video: Option<&Path>) -> Vec<(&'static str, String)> {
    let Some(picture) = video.map_or(Some(Picture::default()), probe::picture) else { return Vec::new() };
    let is_hdr = ToneMap::of(&picture.transfer).is_some();
    let is_converted = is_hdr || !picture.is_yuv() || picture.matrix == "bt470bg" || !backend::ignores_matrix();
    let is_untagged = picture.is_yuv() && !is_common(&picture.matrix) && picture.matrix != "bt470bg";
    let matrix = if is_converted && !is_untagged { ENCODED_MATRIX.into() } else { picture.matrix };
    let [primaries, transfer] =
        if is_hdr { ["bt709"; 2].map(String::from) } else { [picture.primaries, picture.transfer] };
    let tags = [("colorspace", matrix), ("color_primaries", primaries), ("color_trc", transfer)];
    tags.into_iter().filter(|(_, tag)| is_common(tag)).collect()
}

fn is_common(tag: &str) -> bool {
    ["bt709", "bt2020", "smpte", "iec61966-2-1"].iter().any(|family| tag.starts_with(family))
}
