//! What is said of each frame: its points, and who has entered or left a zone.

use super::roster::Object;
use crate::math::geometry::{Affine, Vec2};
use crate::math::statistics::{decimals_for, round_to, significant};
use crate::pipeline::{LiveRun, with_stated_scale};
use crate::settings::{Calibration, Raster, Region, Settings, Zone};
use crate::trajectory::{Point, Position, Scene, Status, World, packed};
use crate::vision::scene::Rig;
use anyhow::Result;
use serde::Serialize;
use std::collections::BTreeSet;

/// An object has left a zone once it is this many standard deviations outside, so jitter on the line is one entry.
const LEAVING_SIGMAS: f64 = 5.0;
const DECIMALS: i32 = 3;

#[derive(Serialize)]
pub(crate) struct Line<'a> {
    frame: u64,
    t: f64,
    points: Vec<Labelled<'a>>,
    events: Vec<ZoneEvent>,
    /// So far.
    dropped: u64,
}

#[derive(Serialize)]
struct Labelled<'a> {
    id: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arena: Option<String>,
    #[serde(flatten)]
    point: Point,
}

#[derive(Serialize)]
struct ZoneEvent {
    id: i64,
    zone: String,
    event: &'static str,
}

/// Which frame a line is for.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub step: u64,
    pub frame: u64,
    pub t: f64,
    /// To the first frame from this one, if the camera has moved, and from the frame before to this one.
    pub camera: Option<(Affine, Affine)>,
}

pub(super) struct Reporter<'a> {
    zones: Vec<Region>,
    /// Of the marked objects, in order of id.
    names: Vec<Option<&'a str>>,
    arenas: Vec<Zone>,
    calibration: Option<Calibration>,
    /// Of the region that is tracked.
    corner: Vec2,
    fps: f64,
    last_t: f64,
    /// Ids, each with the index of a zone.
    inside: BTreeSet<(i64, usize)>,
}

impl<'a> Reporter<'a> {
    pub fn new(settings: &'a Settings, run: &LiveRun, rig: Option<&Rig>) -> Result<Self> {
        let (pixel_width, pixel_height) = run.info.pixel_shape;
        let size = Vec2::new(run.info.width.into(), run.info.height.into());
        let raster = Raster { size, pixel_aspect: f64::from(pixel_width) / f64::from(pixel_height), y_up: false };
        Ok(Self {
            zones: settings.regions(),
            names: settings.marked_objects().iter().map(|marks| marks[0].name.as_deref()).collect(),
            arenas: rig.map(|rig| rig.arenas.clone()).unwrap_or_default(),
            calibration: Calibration::new(&with_stated_scale(settings, &run.info), raster)?,
            corner: run.roi.region.corner(),
            fps: run.info.fps,
            last_t: f64::NEG_INFINITY,
            inside: BTreeSet::new(),
        })
    }

    pub fn line<'o>(&mut self, now: Moment, objects: impl Iterator<Item = &'o Object>, dropped: u64) -> Line<'a> {
        let labelled = |object: &Object| Labelled {
            id: object.id,
            name: self.names.get(object.id as usize - 1).copied().flatten(),
            arena: object.last.measurement.arena.map(|arena| self.arenas[arena as usize].name.clone()),
            point: self.point(now, object),
        };
        let points: Vec<_> = objects.map(labelled).collect();
        self.last_t = now.t;
        Line { frame: now.frame, t: round_to(now.t, 6), events: self.events(&points), points, dropped }
    }

    fn point(&self, now: Moment, Object { estimate: filter, last, predicted, .. }: &Object) -> Point {
        let rounded = |vector: Vec2, decimals: i32| vector.map(|value| round_to(value, decimals));
        let place = |at: Vec2| rounded(at + self.corner, DECIMALS);
        let (at, velocity, seen) = (filter.position(), filter.velocity() * self.fps, &last.measurement);
        let in_scene = now.camera.map(|(to_first, step)| {
            (to_first.apply(at), to_first.linear() * (velocity - step.shift_at(at) / (now.t - self.last_t)))
        });
        let world = self.calibration.as_ref().map(|calibration| {
            let (at, velocity) = in_scene.unwrap_or((at, velocity));
            let (at, finer) = (at + self.corner, decimals_for(calibration.pixel_size(at + self.corner), 1));
            let velocity = rounded(calibration.jacobian(at) * velocity, DECIMALS - 1 + finer);
            let at = rounded(calibration.position(at), DECIMALS + finer);
            World { x: at.x, y: at.y, vx: velocity.x, vy: velocity.y }
        });
        let scene = in_scene.map(|(at, velocity)| (place(at), rounded(velocity, DECIMALS - 1)));
        let (at, velocity, size) = (place(at), rounded(velocity, DECIMALS - 1), rounded(seen.size, DECIMALS - 1));
        let is_measured = last.frame == now.step && !seen.inferred;
        Point {
            frame: now.frame,
            t: round_to(now.t, 6),
            status: if is_measured { Status::Measured } else { Status::Predicted },
            x: at.x,
            y: at.y,
            vx: velocity.x,
            vy: velocity.y,
            w: size.x,
            h: size.y,
            cov: packed(&filter.covariance()).map(|value| significant(value, 4)),
            measured: is_measured.then(|| Position::of(place(seen.position))),
            predicted: Position::of(place(*predicted)),
            gate: None,
            speed_sigma: Some(significant(filter.speed_sigma() * self.fps, 3)),
            heading: None,
            nose: None,
            scene: scene.map(|(at, velocity)| Box::new(Scene { x: at.x, y: at.y, vx: velocity.x, vy: velocity.y })),
            world,
            rho: None,
            theta: None,
        }
    }

    /// Somebody may act on an event, so a prediction makes none. An object that has no point is in no zone.
    fn events(&mut self, points: &[Labelled]) -> Vec<ZoneEvent> {
        let mut inside = BTreeSet::new();
        for Labelled { id, point, .. } in points {
            for (index, zone) in self.zones.iter().enumerate() {
                let was_inside = self.inside.contains(&(*id, index));
                let line = if was_inside { -LEAVING_SIGMAS * point.sigma() } else { 0.0 };
                if if point.is_measured() { zone.depth(point.scene_position()) >= line } else { was_inside } {
                    inside.insert((*id, index));
                }
            }
        }
        let zones = &self.zones;
        let event = |event| move |&(id, zone): &(i64, usize)| ZoneEvent { id, zone: zones[zone].name.clone(), event };
        let left = self.inside.difference(&inside).map(event("leave"));
        let events = left.chain(inside.difference(&self.inside).map(event("enter"))).collect();
        self.inside = inside;
        events
    }
}
