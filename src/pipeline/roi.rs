//! The part of the picture that is tracked: `--roi`, `--mask`, and the marks within them.

use crate::error::usage;
use crate::math::geometry::{Affine, Rect};
use crate::settings::{Mark, Settings, Target};
use crate::tracking::link::Path;
use crate::video::{Info, read_mask};
use crate::vision::raster::Grey;
use anyhow::{Context, Result, ensure};
use opencv::core::{self, Mat};
use opencv::imgproc;
use opencv::prelude::*;

const ADVICE: &str = "`kaltrack frame VIDEO` shows coordinates";

#[derive(Clone)]
pub(crate) struct Roi {
    /// In whole pixels, inside the picture.
    pub region: Rect,
    is_whole: bool,
    /// For messages.
    name: String,
    /// Of the whole picture.
    pub mask: Option<Mat>,
}

impl Roi {
    pub fn new(settings: &Settings, info: &Info) -> Result<Self> {
        let picture = Rect::picture(info.width.into(), info.height.into());
        let named = format!("the {}x{} picture", info.width, info.height);
        let text = |rect: &Rect| format!("{},{},{},{}", rect.left, rect.top, rect.width, rect.height);
        let region = match &settings.roi {
            None => picture,
            Some(roi) => Rect {
                left: roi.left.round(),
                top: roi.top.round(),
                width: roi.width.round(),
                height: roi.height.round(),
            }
            .intersection(&picture)
            .ok_or_else(|| usage!("--roi {} has no pixel inside {named}; {ADVICE}", text(roi)))?,
        };
        let named = if region == picture { named } else { format!("--roi {} of {named}", text(&region)) };
        let mask = settings.mask.as_deref().map(read_mask).transpose().context("--mask")?;
        let moved = |mask: Mat| settings.mask_map.map_or(Ok(mask.clone()), |map| moved_mask(&mask, &map));
        let mask = mask.map(moved).transpose()?;
        let roi = Self { region, is_whole: region == picture, mask, name: named.clone() };
        if let Some(mask) = &roi.mask {
            let (width, height) = (mask.cols(), mask.rows());
            ensure!(
                (width, height) == (info.width, info.height),
                usage!(
                    "--mask is {width}x{height}, but the picture is {}x{}; make them match",
                    info.width,
                    info.height
                )
            );
            let is_open = roi.cropped_mask()?.is_some_and(|mask| mask.data.iter().any(|&level| level > 0));
            ensure!(is_open, usage!("--mask hides all of {named}; paint white where the object may be"));
        }
        Ok(roi)
    }

    /// None if the region is the whole picture.
    pub fn cropped(&self, image: &Mat) -> Result<Option<Mat>> {
        let Rect { left, top, width, height } = self.region;
        let part = core::Rect::new(left as i32, top as i32, width as i32, height as i32);
        Ok((!self.is_whole).then(|| image.roi(part)?.try_clone()).transpose()?)
    }

    pub fn cropped_mask(&self) -> Result<Option<Grey>> {
        let crop = |mask: &Mat| Grey::from_mat(self.cropped(mask)?.as_ref().unwrap_or(mask));
        self.mask.as_ref().map(crop).transpose()
    }

    /// What a mark points at, in the region's coordinates.
    pub fn target_of(&self, mark: &Mark) -> Result<Target> {
        let (region, name) = (&self.region, &self.name);
        let outside = || usage!("{mark} is outside {name}; {ADVICE}");
        let target = match mark.target {
            Target::Point(point) => {
                Target::Point(region.contains(point).then(|| point - region.corner()).ok_or_else(outside)?)
            }
            Target::Box(rect) => {
                ensure!(rect.size().min() > 0.0, usage!("{mark} is empty; give a width and a height within {name}"));
                let inside = rect.intersection(region).ok_or_else(outside)?;
                Target::Box(Rect::around(inside.centre() - region.corner(), inside.size()))
            }
        };
        let at = (target.centre() + region.corner()).map(|value| value.round() as i32);
        let is_hidden = self.mask.as_ref().is_some_and(|mask| mask.at_2d::<u8>(at.y, at.x).ok() == Some(&0));
        ensure!(!is_hidden, usage!("--mask hides {mark}; paint white where the object may be"));
        Ok(target)
    }

    /// The path in the picture's coordinates.
    pub fn uncropped(&self, mut path: Path) -> Path {
        path.sightings.iter_mut().for_each(|sighting| sighting.measurement.position += self.region.corner());
        path
    }
}

fn moved_mask(mask: &Mat, map: &Affine) -> Result<Mat> {
    let (mut moved, rows) = (Mat::default(), map.inverse().0.transpose());
    let matrix = Mat::new_rows_cols_with_data(2, 3, rows.as_slice())?.try_clone()?;
    crate::vision::raster::opencv_versions::warp_affine(
        mask,
        &mut moved,
        &matrix,
        mask.size()?,
        imgproc::WARP_INVERSE_MAP,
    )?;
    Ok(moved)
}
