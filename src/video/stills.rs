//! Still images: a folder or a stack of them as one sequence, and masks.

use super::stack::{Stack, is_stack};
use super::{check_size, ffmpeg_log};
use crate::files::{has_extension, is_hidden, natural_order, open_within};
use anyhow::{Context, Result, ensure};
use opencv::core::{self, Mat, Size, Vector};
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
    imgproc::resize(image, &mut small, Size::new(width, height), 0.0, 0.0, imgproc::INTER_AREA)?;
    encode_still(&small, ".jpg")
}

fn brightest(image: &Mat) -> Result<f64> {
    Ok(core::norm(image, core::NORM_INF, &core::no_array())?)
}

/// A file, or one page of it.
#[derive(Clone, Copy)]
struct Still {
    file: usize,
    page: Option<usize>,
}

/// Image files and the pages of stacks, as one sequence.
pub(super) struct Stills {
    /// That of the first one that can be read.
    pub size: Size,
    /// The stacks whose last pages are missing.
    pub cut_short: Vec<PathBuf>,
    files: Vec<PathBuf>,
    stills: Vec<Still>,
    /// The stack that was read last, and which file it is.
    open_stack: Option<(usize, Stack)>,
    /// What brings deep stills into 8 bits. Cameras fill only 10 or 12 of 16 bits, or fewer in the dark.
    gain: f64,
}

impl Stills {
    /// Each part is a list of files. A part of one file may be a stack.
    pub fn new(parts: &[Vec<PathBuf>]) -> Result<Self> {
        ffmpeg_log::silence();
        let (size, files) = (Size::default(), parts.concat());
        let mut all = Self { size, cut_short: Vec::new(), files, stills: Vec::new(), open_stack: None, gain: 1.0 };
        let mut file = 0;
        for part in parts {
            let start = all.len();
            if let [path] = &part[..]
                && is_stack(path)
            {
                let stack = Stack::open(path)?;
                all.cut_short.extend(stack.is_cut_short.then(|| path.clone()));
                all.stills.extend((0..stack.pages.len()).map(|page| Still { file, page: Some(page) }));
                all.open_stack = Some((file, stack));
            } else {
                all.stills.extend((file..file + part.len()).map(|file| Still { file, page: None }));
            }
            file += part.len();
            let first = (start..all.len()).find_map(|index| all.decode(index).ok());
            let size = first.map_or_else(|| all.decode(start), Ok)?.size()?;
            all.size = if start == 0 { size } else { all.size };
            all.check_size(start, size).context("cannot join the parts")?;
        }
        all.learn_gain()?;
        Ok(all)
    }

    fn learn_gain(&mut self) -> Result<()> {
        let mut top: f64 = 0.0;
        for index in (0..self.len()).step_by(self.len().div_ceil(RANGE_SAMPLES).max(1)) {
            let Ok(image) = self.decode(index) else { continue };
            if image.depth() == core::CV_8U {
                break;
            }
            // The median keeps a hot pixel from setting the range.
            let mut calm = Mat::default();
            let filtered = imgproc::median_blur(&image, &mut calm, 3).is_ok();
            top = top.max(brightest(if filtered { &calm } else { &image })?);
        }
        self.gain = if top > 0.0 { 240.0 / top } else { 1.0 };
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.stills.len()
    }

    pub fn first_file(&self) -> &Path {
        &self.files[0]
    }

    fn name(&self, index: usize) -> String {
        let Still { file, page } = self.stills[index];
        let file = self.files[file].display();
        page.map_or_else(|| file.to_string(), |page| format!("page {} of {file}", page + 1))
    }

    fn decode(&mut self, index: usize) -> Result<Mat> {
        let Still { file, page } = self.stills[index];
        let Some(page) = page else {
            return decode(&self.files[file], imgcodecs::IMREAD_ANYCOLOR | imgcodecs::IMREAD_ANYDEPTH);
        };
        let open = self.open_stack.take().filter(|(open, _)| *open == file).map(|(_, stack)| stack);
        let stack = open.map_or_else(|| Stack::open(&self.files[file]), Ok)?;
        let image = self.open_stack.insert((file, stack)).1.read(page);
        image.with_context(|| self.name(index))
    }

    fn check_size(&self, index: usize, size: Size) -> Result<()> {
        let [own, wanted] = [size, self.size].map(|size| format!("{}x{}", size.width, size.height));
        ensure!(own == wanted, "the resolution of {} is {own}, not {wanted}", self.name(index));
        Ok(())
    }

    /// One still, in 8-bit BGR.
    pub fn read(&mut self, index: usize, out: &mut Mat) -> Result<()> {
        let image = self.decode(index)?;
        self.check_size(index, image.size()?)?;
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
