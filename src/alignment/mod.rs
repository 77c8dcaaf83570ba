//! How the scene of one video lies in another, after the camera was nudged.

mod registration;

use crate::math::geometry::{Affine, Mat2, Vec2};
use crate::math::statistics::{evenly, round_to};
use crate::settings::Settings;
use crate::video::{Purpose, Source, encode_still};
use crate::vision::raster::Grey;
use anyhow::{Context, Result};
use opencv::core::{Mat, Size, Vector};
use opencv::prelude::*;
use opencv::{imgcodecs, imgproc};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

const LONGER_SIDE: f64 = 256.0;
const SAMPLES: usize = 7;
/// A turn, a zoom or a shift that moves no pixel further than this is none.
const LEAST_PX: f64 = 0.5;

/// A video's scene without what moves in it, small and grey.
#[derive(Clone)]
pub(crate) struct ScenePicture {
    /// The video's.
    pub size: Vec2,
    grey: Grey,
}

impl ScenePicture {
    pub fn of_samples(samples: &[Mat]) -> Result<Self> {
        let first = samples.first().context("the video has no frames")?;
        let size = Vec2::new(first.cols().into(), first.rows().into());
        let small = (size * (LONGER_SIDE / size.max()).min(1.0)).map(|side| side.round().max(1.0) as i32);
        let shrunk = |index: usize| {
            let (mut twice, mut own, mut grey) = (Mat::default(), Mat::default(), Mat::default());
            // Averaging all of a large picture would take ten times as long.
            imgproc::resize(
                &samples[index],
                &mut twice,
                Size::new(2 * small.x, 2 * small.y),
                0.0,
                0.0,
                imgproc::INTER_LINEAR,
            )?;
            imgproc::resize(&twice, &mut own, Size::new(small.x, small.y), 0.0, 0.0, imgproc::INTER_AREA)?;
            imgproc::cvt_color_def(&own, &mut grey, imgproc::COLOR_BGR2GRAY)?;
            Grey::from_mat(&grey)
        };
        let all = evenly(samples.len(), SAMPLES).map(shrunk).collect::<Result<Vec<_>>>()?;
        let median = |at: usize| {
            let mut levels = [u8::MAX; SAMPLES];
            levels.iter_mut().zip(&all).for_each(|(level, sample)| *level = sample.data[at]);
            *levels.select_nth_unstable(all.len() / 2).1
        };
        Ok(Self { size, grey: Grey { data: (0..all[0].data.len()).map(median).collect(), ..all[0] } })
    }

    /// Of the stretch that is tracked with these settings.
    pub fn of_tracked(path: &Path, settings: &Settings) -> Result<Self> {
        Self::of_video(path, &Settings { start: settings.start, end: settings.end, ..settings.for_reading() })
    }

    fn of_video(path: &Path, settings: &Settings) -> Result<Self> {
        Self::of_samples(&Source::open_for(Purpose::Tracking, path, settings, &AtomicBool::new(false))?.samples()?)
    }

    /// Of the video that `--align` names. A batch asks for the same one again and again.
    pub fn to_align_with(path: &Path, settings: &Settings) -> Result<Self> {
        type Version = (PathBuf, Option<String>);
        static LAST: Mutex<Option<(Version, ScenePicture)>> = Mutex::new(None);
        let (mut last, version) =
            (LAST.lock().unwrap_or_else(PoisonError::into_inner), (path.into(), crate::files::fingerprint(path).ok()));
        if let Some((_, known)) = last.as_ref().filter(|own| own.0 == version) {
            return Ok(known.clone());
        }
        let whole = Settings { channel: settings.channel, ..Settings::default() };
        Ok(last.insert((version, Self::of_video(path, &whole).context("--align")?)).1.clone())
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let size = [self.size.x, self.size.y].map(|side| (side as u16).to_le_bytes()).concat();
        Ok([size, encode_still(&self.grey.mat()?.try_clone()?, ".png")?].concat())
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&[a, b, c, d], png) = bytes.split_first_chunk()?;
        let image = imgcodecs::imdecode(&Vector::from_slice(png), imgcodecs::IMREAD_GRAYSCALE)
            .ok()
            .filter(|own| !own.empty())?;
        let size = [[a, b], [c, d]].map(|side| f64::from(u16::from_le_bytes(side))).into();
        Some(Self { size, grey: Grey::from_mat(&image).ok()? })
    }

    /// From the pixels of this video to those of another. None if they are not of one scene.
    pub fn map_to(&self, other: &Self) -> Option<Affine> {
        let to_video = |own: &Self| {
            let zoom = own.size.component_div(&Vec2::new(own.grey.width as f64, own.grey.height as f64));
            Affine::new(Mat2::from_diagonal(&zoom), zoom.add_scalar(-1.0) / 2.0)
        };
        let map =
            to_video(self).inverse().then(&registration::between(&self.grey, &other.grey)?).then(&to_video(other));
        let shift = map.shift_at(self.size / 2.0);
        Some(match ((map.linear() - Mat2::identity()) * self.size / 2.0).norm() < LEAST_PX {
            true if shift.norm() < LEAST_PX => Affine::default(),
            true => Affine::new(Mat2::identity(), shift.map(|own| round_to(own, 2))),
            false => Affine(map.0.map(|own| round_to(own, 6))),
        })
    }
}
