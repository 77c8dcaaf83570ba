//! Still images: a folder of them as one sequence, and masks.

use super::{check_size, ffmpeg_log};
use crate::files::{has_extension, is_hidden, natural_order, open_within};
use anyhow::{Context, Result, ensure};
use opencv::core::{self, Mat, Vector};
use opencv::prelude::*;
use opencv::{imgcodecs, imgproc};
use std::io::Read;
use std::path::{Path, PathBuf};

const EXTENSIONS: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff", "bmp", "pgm", "ppm", "pnm", "webp", "jp2"];
const STILL_BYTES: u64 = 512 << 20;
/// How many stills are read to learn the range of a deep sequence.
const RANGE_SAMPLES: usize = 12;

pub(crate) fn is_still(path: &Path) -> bool {
    has_extension(path, EXTENSIONS)
}

/// The stills directly in a folder, in natural order.
pub(crate) fn stills_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    let mut stills: Vec<_> =
        entries.into_iter().filter(|path| is_still(path) && !is_hidden(path) && path.is_file()).collect();
    stills.sort_by(|a, b| natural_order(a, b));
    Ok(stills)
}

fn decode(path: &Path, flags: i32) -> Result<Mat> {
    ffmpeg_log::silence();
    let mut bytes = Vec::new();
    open_within(path, STILL_BYTES)?.take(STILL_BYTES).read_to_end(&mut bytes)?;
    let name = path.display();
    // A small file can unpack to a huge picture, so its header is asked first.
    if let Ok(size) = imagesize::blob_size(&bytes) {
        let side = |pixels: usize| i32::try_from(pixels).unwrap_or(i32::MAX);
        check_size(side(size.width), side(size.height)).with_context(|| name.to_string())?;
    }
    let image = imgcodecs::imdecode(&Vector::<u8>::from_slice(&bytes), flags).unwrap_or_default();
    ensure!(!image.empty(), "{name} is not an image that can be read; try PNG, JPEG or TIFF");
    check_size(image.cols(), image.rows()).with_context(|| name.to_string())?;
    Ok(image)
}

/// 255 where the image is nearer its brightest value than black, and 0 elsewhere.
pub(crate) fn read_mask(path: &Path) -> Result<Mat> {
    let image = decode(path, imgcodecs::IMREAD_GRAYSCALE | imgcodecs::IMREAD_ANYDEPTH)?;
    let mut mask = Mat::default();
    core::compare(&image, &core::Scalar::all(brightest(&image)? / 2.0), &mut mask, core::CMP_GT)?;
    Ok(mask)
}

/// An image as a file of the kind that the extension, with its dot, names.
pub(crate) fn encode_still(image: &Mat, extension: &str) -> Result<Vec<u8>> {
    let mut bytes = Vector::new();
    let options = Vector::from_slice(if extension == ".jpg" { &[imgcodecs::IMWRITE_JPEG_QUALITY, 80] } else { &[] });
    ensure!(
        imgcodecs::imencode(extension, image, &mut bytes, &options)?,
        "the picture cannot be encoded as {extension}"
    );
    Ok(bytes.to_vec())
}

/// A JPEG whose longer side is at most this.
pub(crate) fn thumbnail(image: &Mat, side: i32) -> Result<Vec<u8>> {
    let scale = (f64::from(side) / f64::from(image.cols().max(image.rows()))).min(1.0);
    let [width, height] = [image.cols(), image.rows()].map(|length| (f64::from(length) * scale).ceil() as i32);
    let mut small = Mat::default();
    imgproc::resize(image, &mut small, core::Size::new(width, height), 0.0, 0.0, imgproc::INTER_AREA)?;
    encode_still(&small, ".jpg")
}

fn brightest(image: &Mat) -> Result<f64> {
    Ok(core::norm(image, core::NORM_INF, &core::no_array())?)
}

pub(super) struct Stills {
    pub files: Vec<PathBuf>,
    /// What brings deep stills into 8 bits. Cameras fill only 10 or 12 of 16 bits, or fewer in the dark.
    gain: f64,
}

impl Stills {
    const FLAGS: i32 = imgcodecs::IMREAD_ANYCOLOR | imgcodecs::IMREAD_ANYDEPTH;

    pub fn new(files: Vec<PathBuf>) -> Result<Self> {
        let mut top: f64 = 0.0;
        let spread = files.iter().step_by(files.len().div_ceil(RANGE_SAMPLES).max(1));
        for image in spread.filter_map(|path| decode(path, Self::FLAGS).ok()) {
            if image.depth() == core::CV_8U {
                break;
            }
            // The median keeps a hot pixel from setting the range.
            let mut calm = Mat::default();
            let filtered = imgproc::median_blur(&image, &mut calm, 3).is_ok();
            top = top.max(brightest(if filtered { &calm } else { &image })?);
        }
        Ok(Self { files, gain: if top > 0.0 { 240.0 / top } else { 1.0 } })
    }

    /// One still, in 8-bit BGR.
    pub fn read(&self, index: usize, out: &mut Mat) -> Result<()> {
        let image = decode(&self.files[index], Self::FLAGS)?;
        let mut shallow = Mat::default();
        image.convert_to(&mut shallow, core::CV_8U, if image.depth() == core::CV_8U { 1.0 } else { self.gain }, 0.0)?;
        if shallow.channels() == 1 {
            imgproc::cvt_color_def(&shallow, out, imgproc::COLOR_GRAY2BGR)?;
        } else {
            *out = shallow;
        }
        Ok(())
    }
}
