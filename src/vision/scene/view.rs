//! One frame in its scene: where the camera points, and what the frame would show if nothing had moved.

use super::arenas::Arena;
use super::background::LEAST_CHANGE;
use super::camera_motion::Reference;
use super::light::Light;
use super::plate::Plate;
use super::roaming::RecentFrames;
use super::survey::Scene;
use crate::math::geometry::{Affine, Vec2};
use crate::measurement::CameraPose;
use crate::settings::Polarity;
use crate::vision::FrameRecord;
use crate::vision::raster::{Coarse, Grey, Picture, Warp, Window, difference, to_level};
use anyhow::Result;
use opencv::core::Mat;
use opencv::imgproc;
use std::borrow::Cow;
use std::sync::Arc;

/// Everything is in the frame's own pixels.
pub(crate) struct View<'a> {
    pub frame: u64,
    pub t: f64,
    pub scene: &'a Scene,
    pub picture: Picture<'a>,
    pub coarse: &'a Coarse,
    pub camera: CameraPose,
    /// By how much each pixel of the shrunk frame differs from the background more than noise would; mostly 0.
    pub excess: &'a Grey,
    /// The least change that is not noise, in grey levels.
    pub least_change: u8,
    /// What the frame is compared with, and the map to there if the camera has moved. The nearest in colour counts.
    plates: Vec<(Picture<'a>, Option<Affine>)>,
    light: Option<Light>,
}

/// The costly part of a view. It borrows nothing, so one thread can make it while another uses the last.
pub(crate) struct Comparison {
    coarse: Coarse,
    camera: CameraPose,
    excess: Grey,
    light: Option<Light>,
    /// What stands in for the background where the camera roams.
    recent: Vec<(Arc<Plate>, Affine)>,
    /// The map to the background, where the camera shakes.
    to_background: Option<Affine>,
}

impl Comparison {
    /// `image` is the one that was compared.
    pub fn view<'a>(&'a self, scene: &'a Scene, image: &'a Mat, frame: u64, t: f64) -> Result<View<'a>> {
        let Self { ref coarse, camera, ref excess, light, ref recent, to_background } = *self;
        let lasting = scene.background.iter().map(|background| (&background.plate, to_background));
        let plates = lasting.chain(recent.iter().map(|(plate, map)| (&**plate, Some(*map))));
        let plates = plates.map(|(plate, map)| Ok((Picture::of(&plate.image)?, map))).collect::<Result<_>>()?;
        let least_change = scene.background.as_ref().map_or(LEAST_CHANGE, |background| background.least_change);
        Ok(View { frame, t, scene, picture: Picture::of(image)?, coarse, camera, excess, least_change, plates, light })
    }
}

/// Makes the views of one pass over the frames, forwards or backwards.
pub(crate) struct Viewer<'a> {
    scene: &'a Scene,
    reference: Option<Reference>,
    recent: RecentFrames,
    camera: Option<CameraPose>,
    lit: Coarse,
    latest: Option<Comparison>,
}

impl<'a> Viewer<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        Self { reference: scene.reference.clone(), ..Self::of_samples(scene) }
    }

    /// For the samples of the survey, which are steadied already.
    pub fn of_samples(scene: &'a Scene) -> Self {
        let (recent, lit) = Default::default();
        Self { scene, reference: None, recent, camera: None, lit, latest: None }
    }

    pub fn look<'v>(&'v mut self, image: &'v Mat, frame: u64, t: f64) -> Result<View<'v>> {
        let comparison = self.compare(image, t)?;
        self.latest.insert(comparison).view(self.scene, image, frame, t)
    }

    pub fn compare(&mut self, image: &Mat, t: f64) -> Result<Comparison> {
        self.compare_again(image, t, None)
    }

    /// With the record of an earlier pass over this frame, the camera is not sought again.
    pub fn compare_again(&mut self, image: &Mat, t: f64, record: Option<&FrameRecord>) -> Result<Comparison> {
        let (scene, polarity) = (self.scene, self.scene.options.polarity);
        let coarse = Coarse::of(Picture::of(image)?, scene.factor);
        let camera = self.locate(image, &coarse, t, record)?;
        let to_background = self.reference.is_some().then(|| camera.from_scene.inverse());
        let (recent, mut light) = (self.recent.plates(), None);
        let mut excess = if let Some(background) = &scene.background {
            let warp = to_background.map(|map| Warp::new(&coarse, &map));
            let (mut expected, mut tolerance) =
                (Cow::Borrowed(&background.plate.coarse), Cow::Borrowed(&background.tolerance));
            if let Some(warp) = &warp {
                (expected, tolerance) = (Cow::Owned(warp.picture(&expected)), Cow::Owned(warp.plane(&tolerance)));
            }
            let fitted = light.insert(Light::between(&expected, &coarse));
            if !fitted.is_slight() {
                fitted.shine_on(&expected, &mut self.lit);
                expected = Cow::Borrowed(&self.lit);
            }
            let mut change = beyond(difference(&coarse, &expected, polarity), &tolerance);
            // Nothing can be told where the camera looks beyond the background.
            warp.inspect(|warp| change.keep_within(&warp.covered));
            change
        } else {
            recent_change(&coarse, &recent, polarity)?
        };
        if let Some(mask) = &scene.coarse_mask {
            excess.keep_within(mask);
        }
        Ok(Comparison { coarse, camera, excess, light, recent, to_background })
    }

    fn locate(&mut self, image: &Mat, coarse: &Coarse, t: f64, record: Option<&FrameRecord>) -> Result<CameraPose> {
        let last = self.camera.unwrap_or_default();
        let found = match (record, &mut self.reference) {
            (Some(record), _) => record.camera_is_known.then_some(record.from_scene),
            (None, Some(reference)) => reference.locate(coarse)?,
            (None, None) if self.scene.background.is_some() => Some(Affine::default()),
            (None, None) => self.recent.step_into(image, &last.step)?.map(|step| last.from_scene.then(&step)),
        };
        let from_scene = found.or(record.map(|own| own.from_scene)).unwrap_or(last.from_scene);
        let step = self.camera.map_or(Affine::default(), |last| last.from_scene.inverse().then(&from_scene));
        if self.scene.background.is_none() {
            self.recent.advance(image, coarse, t, &step)?;
        }
        let previous_step = if last.is_known && found.is_some() { last.step } else { step };
        Ok(*self.camera.insert(CameraPose { from_scene, step, previous_step, is_known: found.is_some() }))
    }
}

fn beyond(mut change: Grey, tolerance: &Grey) -> Grey {
    change.data.iter_mut().zip(&tolerance.data).for_each(|(change, &noise)| *change = change.saturating_sub(noise));
    change
}

/// What differs from every one of the recent frames is in this one, and is not the gap that something has left.
fn recent_change(coarse: &Coarse, plates: &[(Arc<Plate>, Affine)], polarity: Option<Polarity>) -> Result<Grey> {
    let mut least: Option<Grey> = None;
    // Edges never quite line up.
    let tolerance = coarse.planes[1].morphed(imgproc::MORPH_GRADIENT, 1)?.map(|edge| edge / 3 + LEAST_CHANGE);
    for (plate, map) in plates {
        let warp = Warp::new(coarse, map);
        let mut change = beyond(difference(coarse, &warp.picture(&plate.coarse), polarity), &tolerance);
        change.keep_within(&warp.covered);
        change.data.iter_mut().zip(least.iter().flat_map(|least| &least.data)).for_each(|(a, b)| *a = (*a).min(*b));
        least = Some(change);
    }
    Ok(least.unwrap_or_else(|| Grey::new(coarse.width(), coarse.height())))
}

fn apart(a: [f32; 3], b: [f32; 3]) -> f32 {
    (0..3).map(|channel| (a[channel] - b[channel]).abs()).sum()
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn shine_on(plane: &mut Grey, gain: f32, offset: f32) {
    plane.data.iter_mut().for_each(|level| *level = to_level(f32::from(*level) * gain + offset));
}

/// Takes each pixel from `other` where that is nearer in colour to what is seen.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn take_the_nearer(planes: &mut [Grey; 3], other: &[Grey; 3], seen: &[Grey; 3]) {
    let mut gains = vec![0i16; seen[0].data.len()];
    for ((own, other), seen) in planes.iter().zip(other).zip(seen) {
        for (((gain, own), other), &seen) in gains.iter_mut().zip(&own.data).zip(&other.data).zip(&seen.data) {
            *gain += i16::from(own.abs_diff(seen)) - i16::from(other.abs_diff(seen));
        }
    }
    for (own, other) in planes.iter_mut().zip(other) {
        for ((own, &other), &gain) in own.data.iter_mut().zip(&other.data).zip(&gains) {
            *own = if gain > 0 { other } else { *own };
        }
    }
}

impl View<'_> {
    pub fn has_background(&self) -> bool {
        !self.plates.is_empty()
    }

    /// The index of the arena that a place is in.
    pub fn arena_at(&self, place: Vec2) -> Option<u16> {
        let in_scene = place - self.camera.from_scene.shift_at(place);
        self.scene.arenas.iter().position(|arena| arena.territory.contains(in_scene)).map(|index| index as u16)
    }

    /// Not zero where the mask and this arena leave a window open. None if there is neither.
    pub fn open_in(&self, window: &Window, arena: Option<u16>) -> Option<Grey> {
        let allowed = self.scene.options.mask.as_ref().map(|mask| window.map(|x, y| mask.at(x, y)));
        let Some(Arena { territory, .. }) = arena.map(|index| &self.scene.arenas[usize::from(index)]) else {
            return allowed;
        };
        let mut open = territory.mask_in(window, self.camera.from_scene.shift_at(territory.centre()));
        allowed.inspect(|allowed| open.keep_within(allowed));
        Some(open)
    }

    /// The gains and the offset of the light at a place.
    pub fn light_at(&self, at: Vec2) -> ([f32; 3], f32) {
        let share = at.component_div(&self.scene.size);
        self.light.map_or(([1.0; 3], 0.0), |light| (light.gains(share.x as f32, share.y as f32), light.offset()))
    }

    /// The frame's colour and the background's, at places that share this light.
    pub fn colours_in<const N: usize>(
        &self,
        (gains, offset): ([f32; 3], f32),
        places: &[Vec2; N],
    ) -> [[[f32; 3]; 2]; N] {
        let mut colours = self.picture.interpolated_levels(places).map(|seen| [seen.map(f32::from); 2]);
        for (index, (plate, to_plate)) in self.plates.iter().enumerate() {
            let levels = plate.interpolated_levels(&to_plate.map_or(*places, |map| places.map(|at| map.apply(at))));
            for ([seen, nearest], levels) in colours.iter_mut().zip(levels) {
                let lit = |channel: usize| (f32::from(levels[channel]) * gains[channel] + offset).clamp(0.0, 255.0);
                let colour = [lit(0), lit(1), lit(2)];
                if index == 0 || apart(colour, *seen) < apart(*nearest, *seen) {
                    *nearest = colour;
                }
            }
        }
        colours
    }

    /// The frame's planes in a window, and the background's.
    pub fn planes_in(&self, window: &Window) -> [[Grey; 3]; 2] {
        self.sampled_in(window, |picture, map| {
            map.map_or_else(|| window.planes(picture), |map| window.warped_planes(picture, map))
        })
    }

    /// The same by another way of sampling a picture, given the map to it.
    pub fn sampled_in(
        &self,
        window: &Window,
        sample: impl Fn(Picture, Option<&Affine>) -> [Grey; 3],
    ) -> [[Grey; 3]; 2] {
        let middle = |range: &std::ops::Range<usize>| (range.start + range.end) as f64 / 2.0;
        let (gains, offset) = self.light_at(Vec2::new(middle(&window.columns), middle(&window.rows)));
        let (seen, mut nearest) = (sample(self.picture, None), None::<[Grey; 3]>);
        for &(picture, to_plate) in &self.plates {
            let mut planes = sample(picture, to_plate.as_ref());
            planes.iter_mut().zip(gains).for_each(|(plane, gain)| shine_on(plane, gain, offset));
            nearest.inspect(|other| take_the_nearer(&mut planes, other, &seen));
            nearest = Some(planes);
        }
        let background = nearest.unwrap_or_else(|| seen.clone());
        [seen, background]
    }
}
