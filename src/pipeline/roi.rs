//! The part of the picture that is tracked: `--roi`, `--mask`, and the targets within them.

use crate::error::usage;
use crate::geometry::{Rect, Vec2};
use crate::settings::{Settings, Target};
use crate::track::Path;
use crate::video::{Info, read_mask};
use anyhow::{Context, Result, ensure};
use opencv::core::{self, Mat};
use opencv::prelude::*;

#[derive(Clone)]
pub(super) struct Roi {
    /// In whole pixels, inside the picture.
    pub region: Rect,
    is_whole: bool,
    /// Of the whole picture.
    pub mask: Option<Mat>,
    /// In the region's coordinates.
    pub targets: Vec<Target>,
}

impl Roi {
    pub fn new(settings: &Settings, info: &Info) -> Result<Self> {
        let picture = Rect::picture(info.width.into(), info.height.into());
        let named = format!("the {}x{} picture", info.width, info.height);
        let advice = "`kaltrack frame VIDEO` shows coordinates";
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
            .ok_or_else(|| usage!("--roi {} has no pixel inside {named}; {advice}", text(roi)))?,
        };
        let named = if region == picture { named } else { format!("--roi {} of {named}", text(&region)) };
        let within = |target: &Target| match target {
            Target::Point(point) => {
                ensure!(
                    region.contains(*point),
                    usage!("--point {},{} is outside {named}; {advice}", point.x, point.y)
                );
                Ok(Target::Point(point - region.corner()))
            }
            Target::Box(rect) => {
                ensure!(
                    rect.size().min() > 0.0,
                    usage!("--box {} is empty; give a width and a height within {named}", text(rect))
                );
                let inside = rect
                    .intersection(&region)
                    .ok_or_else(|| usage!("--box {} is outside {named}; {advice}", text(rect)))?;
                Ok(Target::Box(Rect::around(inside.centre() - region.corner(), inside.size())))
            }
        };
        let targets = settings.targets.iter().map(within).collect::<Result<_>>()?;
        let mask = settings.mask.as_deref().map(read_mask).transpose().context("--mask")?;
        let view = Self { region, is_whole: region == picture, mask, targets };
        if let Some(mask) = &view.mask {
            let (width, height) = (mask.cols(), mask.rows());
            ensure!(
                (width, height) == (info.width, info.height),
                usage!(
                    "--mask is {width}x{height}, but the picture is {}x{}; make them match",
                    info.width,
                    info.height
                )
            );
            let open = view.cropped_mask()?.map_or(Ok(0), |mask| core::count_non_zero(&mask))?;
            ensure!(open > 0, usage!("--mask hides all of {named}; paint white where the object may be"));
            let hidden = settings.targets.iter().position(|target| !view.allows(target.centre() - region.corner()));
            ensure!(hidden.is_none(), usage!("--mask hides a --point or --box; paint white where the object may be"));
        }
        Ok(view)
    }

    /// None if the region is the whole picture.
    pub fn cropped(&self, image: &Mat) -> Result<Option<Mat>> {
        let Rect { left, top, width, height } = self.region;
        let part = core::Rect::new(left as i32, top as i32, width as i32, height as i32);
        Ok((!self.is_whole).then(|| image.roi(part)?.try_clone()).transpose()?)
    }

    pub fn owned_crop(&self, image: &Mat) -> Result<Mat> {
        self.cropped(image)?.map_or_else(|| Ok(image.try_clone()?), Ok)
    }

    pub fn cropped_mask(&self) -> Result<Option<Mat>> {
        self.mask.as_ref().map(|mask| self.owned_crop(mask)).transpose()
    }

    /// Whether the mask leaves this point of the region open.
    pub fn allows(&self, point: Vec2) -> bool {
        let at = (point + self.region.corner()).map(|value| value.round() as i32);
        self.mask.as_ref().is_none_or(|mask| mask.at_2d::<u8>(at.y, at.x).ok() != Some(&0))
    }

    /// The path in the picture's coordinates, without any frames that proved unusable.
    pub fn uncropped(&self, mut path: Path, frames: u64) -> Path {
        path.sightings.retain(|sighting| sighting.frame < frames);
        path.sightings.iter_mut().for_each(|sighting| sighting.measurement.position += self.region.corner());
        path
    }
}
