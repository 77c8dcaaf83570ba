//! `--lens`. A result records the calibration's numbers and not its file, so that it stands alone.

use super::lens::Camera;
use super::values::number_list;
use crate::files::{CONFIG_BYTES, read_text};
use anyhow::{Context, Result, ensure};
use opencv::core::{FileNode, FileStorage, FileStorage_Mode};
use opencv::prelude::*;

const MATRIX: [&str; 5] = ["camera_matrix", "cameraMatrix", "Camera_Matrix", "K", "mtx"];
const TERMS: [&str; 7] =
    ["distortion_coefficients", "distCoeffs", "Distortion_Coefficients", "dist_coeffs", "dist_coeff", "D", "dist"];

impl Camera {
    /// From a file, or from its [`numbers`](Self::numbers).
    pub(super) fn parse(text: &str) -> Result<Self> {
        let numbers = number_list(text).map_or_else(|| numbers_in(text), Ok)?;
        let (&[width, height, fx, fy, cx, cy], given) =
            numbers.split_first_chunk().context("give a calibration file")?;
        ensure!(fx > 0.0 && fy > 0.0 && numbers.iter().all(|own| own.abs() < 1e15), "its camera matrix is not one");
        ensure!(
            given.iter().skip(8).all(|&term| term == 0.0),
            "prism and tilt terms are not known; calibrate without them"
        );
        let terms = std::array::from_fn(|index| given.get(index).copied().unwrap_or(0.0));
        Ok(Self { size: [width, height].into(), focal: [fx, fy].into(), centre: [cx, cy].into(), terms })
    }

    pub(super) fn numbers(&self) -> Vec<f64> {
        [self.size.as_slice(), self.focal.as_slice(), self.centre.as_slice(), &self.terms].concat()
    }
}

fn numbers_in(path: &str) -> Result<Vec<f64>> {
    let text = read_text(path.as_ref(), CONFIG_BYTES)?;
    // OpenCV wants a first line that other writers of YAML leave out.
    let start = if text.trim_start().starts_with(['%', '<', '{']) { "" } else { "%YAML:1.0\n" };
    let file = FileStorage::new(format!("{start}{}\n", text.trim()), FileStorage_Mode::MEMORY as i32, "");
    let file = file.ok().context("it is not a calibration in OpenCV's YAML, XML or JSON")?;
    let find = |names: &[&str]| names.iter().find_map(|name| numbers_of(&file.get(name).ok()?));
    let is_fisheye = find(&["fisheye_model"]).is_some_and(|own| own != [0.0]) || text.contains("equidistant");
    ensure!(!is_fisheye, "the fisheye model is not known; calibrate with the usual one, or give --straight");
    let matrix = find(&MATRIX).filter(|own| own.len() == 9).context("it has no camera_matrix of 3 by 3")?;
    let terms = find(&TERMS).filter(|own| own.len() >= 4).context("it has no distortion_coefficients")?;
    let size = [["image_width", "image_Width"], ["image_height", "image_Height"]]
        .map(|names| find(&names).and_then(|own| own.first().copied()).unwrap_or(0.0));
    Ok([&size[..], &[0, 4, 2, 5].map(|entry| matrix[entry]), &terms].concat())
}

/// Of a number, a matrix, or lists of lists.
fn numbers_of(node: &FileNode) -> Option<Vec<f64>> {
    if node.is_map().ok()? {
        return numbers_of(&node.get("data").ok()?);
    }
    if node.is_seq().ok()? {
        let items = (0..node.size().ok()?).map(|index| numbers_of(&node.at(index as i32).ok()?));
        return Some(items.collect::<Option<Vec<_>>>()?.concat());
    }
    (node.is_real().ok()? || node.is_int().ok()?).then(|| node.real().ok().map(|own| vec![own]))?
}
