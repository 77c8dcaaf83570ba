//! Where the objects went: paths and occupancy, seen from the camera.

use super::css_colour;
use crate::math::geometry::Vec2;
use crate::math::number_format::figure_text;
use crate::math::statistics::round_to;
use crate::output::annotate::top_corner;
use crate::settings::Zone;
use crate::trajectory::{Point, Track, Trajectory};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt::Write;

/// The longer side of a map, in the units of its SVG.
const SIDE: f64 = 1000.0;
const OCCUPANCY_CELL: f64 = 25.0;
/// From little time to much: light yellow through red to dark purple, which also reads in grey.
const HEAT: [[f64; 3]; 4] = [[255.0, 237.0, 160.0], [253.0, 141.0, 60.0], [203.0, 24.0, 69.0], [73.0, 0.0, 106.0]];

pub(super) struct Map {
    corner: Vec2,
    scale: Vec2,
    pub size: Vec2,
    picture: Vec2,
}

impl Map {
    /// Of the picture and as far beyond it as a moving camera followed, or for a table of what its positions cover.
    pub fn of(trajectory: &Trajectory) -> Self {
        let video = &trajectory.video;
        let picture = Vec2::new(video.width.max(1).into(), video.height.max(1).into());
        let positions = trajectory
            .tracks
            .iter()
            .flat_map(|track| &track.points)
            .map(|point| (point.scene_position(), point.scene_position()));
        let covered = positions.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).filter(|(low, high)| low != high);
        let (corner, extent) = match covered {
            Some((low, high)) if video.width == 0 => {
                let extent = (high - low).sup(&Vec2::repeat((high - low).max() / 3.0)) * 1.1;
                ((low + high - extent) / 2.0, extent)
            }
            _ => {
                let (corner, has_moved) = (
                    Vec2::repeat(-0.5),
                    trajectory.tracks.iter().flat_map(|track| &track.points).any(|point| point.scene.is_some()),
                );
                let (low, high) = covered.filter(|_| has_moved).unwrap_or((corner, corner));
                (low.inf(&corner), high.sup(&(corner + picture)) - low.inf(&corner))
            }
        };
        let shown = Vec2::new(extent.x * video.pixel_aspect.unwrap_or(1.0), extent.y);
        let size = shown * SIDE / shown.max();
        Self { corner, scale: size.component_div(&extent), size: size.map(f64::round), picture }
    }

    /// Where the first frame lies: its left, top, width and height.
    pub fn picture(&self) -> [f64; 4] {
        let (corner, size) = (self.place(Vec2::repeat(-0.5)), self.picture.component_mul(&self.scale).map(f64::round));
        [corner.x, corner.y, size.x, size.y]
    }

    fn place(&self, position: Vec2) -> Vec2 {
        (position - self.corner).component_mul(&self.scale).map(|value| round_to(value.clamp(-SIDE, 2.0 * SIDE), 1))
    }

    /// An SVG path through the points, leaving out those within `step` of the one before.
    fn line(&self, points: impl Iterator<Item = Vec2>, step: f64, out: &mut String) {
        let mut last: Option<Vec2> = None;
        for at in points.map(|point| self.place(point)) {
            if last.is_none_or(|last| (at - last).norm() >= step) {
                let _ = if last.is_none() {
                    write!(out, "M{} {}h0", at.x, at.y)
                } else {
                    write!(out, "L{} {}", at.x, at.y)
                };
                last = Some(at);
            }
        }
    }

    /// The tracks' lines, thinned to about `most_corners` in all.
    pub fn paths(&self, tracks: &[&Track], most_corners: f64) -> Vec<Value> {
        let steps = || tracks.iter().flat_map(|track| track.points.windows(2));
        let length: f64 = steps()
            .map(|pair| (self.place(pair[1].scene_position()) - self.place(pair[0].scene_position())).norm())
            .sum();
        let step = (length / most_corners).max(1.0);
        // Where the steps themselves are longer than that, only some of them can be kept.
        let stride = ((steps().count() as f64).min(length / step) / most_corners).ceil().max(1.0) as usize;
        let path = |track: &&Track| {
            let (mut whole, mut bridged) = (String::new(), String::new());
            for run in track.runs() {
                self.line(run.iter().step_by(stride).map(Point::scene_position), step, &mut whole);
                for unseen in run.split(Point::is_measured).filter(|unseen| unseen.len() > 1) {
                    self.line(unseen.iter().map(Point::scene_position), step, &mut bridged);
                }
            }
            let start = self.place(track.points.first().map(Point::scene_position).unwrap_or_default());
            json!({"colour": css_colour(track.id), "line": whole, "bridged": bridged, "start": [start.x, start.y]})
        };
        tracks.iter().map(path).collect()
    }

    fn outline(&self, region: &Zone) -> String {
        let mut line = String::new();
        self.line(region.shape.outline().into_iter(), 0.0, &mut line);
        line + "Z"
    }

    pub fn zones(&self, zones: &[Zone]) -> Vec<Value> {
        let zone = |zone: &Zone| {
            let top = self.place(top_corner(&zone.shape.outline()));
            json!({"name": zone.name, "line": self.outline(zone), "label": [top.x.max(0.0) + 6.0, top.y.max(0.0) + 26.0]})
        };
        zones.iter().map(zone).collect()
    }

    /// Each arena, coloured by the mean distance of its tracks, and the greatest of those.
    pub fn plate(&self, arenas: &[Zone], trajectory: &Trajectory) -> (Vec<Value>, f64) {
        let tracks_in = |arena: &Zone| -> Vec<&Track> {
            trajectory.tracks.iter().filter(|track| track.arena.as_ref() == Some(&arena.name)).collect()
        };
        let distance = |tracks: &[&Track]| {
            (!tracks.is_empty())
                .then(|| tracks.iter().map(|track| track.summary.distance).sum::<f64>() / tracks.len() as f64)
        };
        let most = arenas.iter().filter_map(|arena| distance(&tracks_in(arena))).fold(0.0, f64::max);
        let well = |arena: &Zone| {
            let (tracks, bounds) = (tracks_in(arena), arena.shape.bounds());
            let share = distance(&tracks).map(|distance| if most > 0.0 { distance / most } else { 0.0 });
            let figure = distance(&tracks).map_or("empty".into(), figure_text);
            let (centre, size) = (self.place(bounds.centre()), bounds.size().component_mul(&self.scale));
            // A long, low tube has its name and figure side by side, and an upright one has them turned.
            let is_long = size.max() > 2.5 * size.min();
            let letters = if is_long {
                arena.name.chars().count() + figure.len() + 2
            } else {
                arena.name.chars().count().max(figure.len())
            };
            let (along, across) = if is_long { (size.max(), 0.7 * size.min()) } else { (size.x, 0.3 * size.y) };
            json!({
                "name": arena.name, "figure": figure, "line": self.outline(arena), "centre": [centre.x, centre.y],
                "colour": share.map(heat), "is_dark": share.is_some_and(|share| share > 0.5),
                "to_check": tracks.iter().any(|track| track.needs_a_look()),
                "font": round_to((1.3 * along / letters as f64).min(across).min(28.0), 1),
                "is_long": is_long, "turn": if is_long && size.y > size.x { -90 } else { 0 },
            })
        };
        (arenas.iter().map(well).collect(), most)
    }

    /// The cells that were visited, and the seconds spent in the fullest.
    pub fn occupancy(&self, trajectory: &Trajectory) -> (Vec<Value>, f64) {
        let mut cells: BTreeMap<[i64; 2], f64> = BTreeMap::new();
        for pair in trajectory.tracks.iter().flat_map(Track::runs).flat_map(|run| run.windows(2)) {
            let cell = self.place(pair[0].scene_position()).map(|value| (value / OCCUPANCY_CELL).floor() as i64);
            *cells.entry(cell.into()).or_default() += pair[1].t - pair[0].t;
        }
        let most = cells.values().copied().fold(0.0, f64::max);
        let cell = |([column, row], seconds): (&[i64; 2], &f64)| {
            // The square root keeps one resting place from washing out the rest.
            let colour = heat((seconds / most).sqrt());
            json!({"x": *column as f64 * OCCUPANCY_CELL, "y": *row as f64 * OCCUPANCY_CELL, "side": OCCUPANCY_CELL, "colour": colour})
        };
        (cells.iter().map(cell).collect(), most)
    }
}

/// `share` is from 0 to 1.
fn heat(share: f64) -> String {
    let along = share * (HEAT.len() - 1) as f64;
    let stop = (along as usize).min(HEAT.len() - 2);
    super::hex([0, 1, 2].map(|c| (HEAT[stop][c] + (HEAT[stop + 1][c] - HEAT[stop][c]) * (along - stop as f64)) as u8))
}
