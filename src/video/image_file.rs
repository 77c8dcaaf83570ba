//! Single pictures in files: stills and masks.

use super::stack::{self, Pages};
use super::{ffmpeg_log, memory::check_size};
use crate::files::{has_extension, is_hidden, natural_order, open_within};
use anyhow::{Context, Result, ensure};
use opencv::core::{self, Mat, Vector};
use opencv::imgcodecs;
use opencv::prelude::*;
use std::io::Read;
use std::path::{Path, PathBuf};

const EXTENSIONS: &[&str] = &["png", "jpg", "jpeg", "bmp", "pgm", "ppm", "pnm", "webp", "jp2"];
const STILL_BYTES: u64 = 512 << 20;

pub(crate) fn is_still(path: &Path) -> bool {
    has_extension(path, EXTENSIONS) || has_extension(path, stack::EXTENSIONS)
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

/// Grey or BGR, upright, at the file's depth.
pub(super) fn read_still(path: &Path) -> Result<Mat> {
    match Pages::open(path, 1).filter(|pages| pages.len() > 0) {
        Some(mut pages) => pages.read(0).with_context(|| path.display().to_string()),
        None => decode(path, imgcodecs::IMREAD_ANYCOLOR | imgcodecs::IMREAD_ANYDEPTH),
    }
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

fn brightest(image: &Mat) -> Result<f64> {
    Ok(core::norm(image, core::NORM_INF, &core::no_array())?)
}
