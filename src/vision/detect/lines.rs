//! The `lines` detector: Hough lines in one frame, and then each again near where it is expected.

use super::Detector;
use crate::math::geometry::{Segment, Vec2};
use crate::math::statistics::{best_by, median, peak_offset};
use crate::measurement::{Detail, Detection, LineSighting, Measurement, SearchRegion};
use crate::vision::raster::{Coarse, Grey, Picture, luma};
use crate::vision::scene::View;
use anyhow::Result;
use nalgebra::SVector;
use opencv::core::{Mat, Vec2f, Vector};
use opencv::imgproc;
use std::f64::consts::PI;
use std::sync::Arc;

/// Lines are measured in a picture of at most this many pixels.
const MOST_PIXELS: usize = 1_000_000;
const MOST_LINES: usize = 12;
/// As a share of the picture's diagonal.
const SHORTEST: f64 = 0.08;
/// A line is known by its profile, this far to either side, which serves an edge and a drawn stroke alike.
const HALF_PROFILE: usize = 6;
const PROBES: usize = 40;
/// The correlation that a probe's profile must have with the line's.
const ALIKE: f64 = 0.8;
/// Points within this distance of a line support it.
const ON_LINE: f64 = 1.2;
/// With fewer probes on it, a line counts as hidden.
const FEWEST_PROBES: usize = PROBES / 4;
/// With fewer on it at first, it is a chance row of edges in some texture.
const FEWEST_FIRST_PROBES: usize = PROBES * 2 / 3;

/// How many samples tell the scene's own lines from those that move.
const COMPARED_SAMPLES: usize = 12;

#[derive(Clone)]
pub(crate) struct Lines {
    later: Arc<Vec<LineView>>,
    most: usize,
    /// Empty until a frame has shown some.
    lines: Vec<Line>,
}

impl Lines {
    pub fn new(samples: &[Mat], most: usize) -> Result<Self> {
        let later = samples.iter().skip(1).step_by(samples.len().div_ceil(COMPARED_SAMPLES));
        let later = later.map(|sample| LineView::of(Picture::of(sample)?)).collect::<Result<_>>()?;
        Ok(Self { later: Arc::new(later), most, lines: Vec::new() })
    }
}

impl Detector for Lines {
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        let picture = LineView::of(view.picture)?;
        let detection = |identity: usize, seen: LineSighting| Detection {
            measurement: Measurement::of_segment(&seen.segment),
            identity: Some(identity),
            detail: Detail::Line(seen),
        };
        if regions.is_empty() {
            self.lines = moving_lines(picture.lines(|middle| view.scene.options.allows(middle))?, &self.later);
            self.lines.truncate(self.most);
            let first = |line: &Line| LineSighting { segment: line.segment, sigma: 0.0, angle_sigma: 0.0 };
            return Ok(self.lines.iter().map(first).enumerate().map(|(index, seen)| detection(index, seen)).collect());
        }
        let search = |region: &SearchRegion| {
            let (identity, (expected, reach, turn)) = region.identity.zip(region.line)?;
            Some(detection(identity, picture.find(&self.lines[identity], &expected, reach, turn)?))
        };
        Ok(regions.iter().filter_map(search).collect())
    }
}

type Profile = SVector<f64, { 2 * HALF_PROFILE + 1 }>;

/// A frame, ready for measuring lines.
struct LineView {
    grey: Grey,
    factor: f64,
}

#[derive(Clone)]
struct Line {
    /// Where it was first seen.
    segment: Segment,
    /// Without its mean.
    profile: Profile,
}

impl LineView {
    fn of(picture: Picture) -> Result<Self> {
        let factor = Coarse::factor_for(picture, MOST_PIXELS);
        let grey = Coarse::of(picture, factor).mapped(luma);
        let grey =
            grey.filtered(|from, to| imgproc::gaussian_blur_def(from, to, opencv::core::Size::new(3, 3), 0.8))?;
        Ok(Self { grey, factor: factor as f64 })
    }

    fn level(&self, at: Vec2) -> Option<f64> {
        let (x, y, share) = (at.x as usize, at.y as usize, at.map(f64::fract));
        let across = |y| f64::from(self.grey.at(x, y)) * (1.0 - share.x) + f64::from(self.grey.at(x + 1, y)) * share.x;
        (at.min() >= 0.0 && x + 1 < self.grey.width && y + 1 < self.grey.height)
            .then(|| across(y) * (1.0 - share.y) + across(y + 1) * share.y)
    }

    fn profile(&self, at: Vec2, normal: Vec2) -> Option<Profile> {
        let mut profile = Profile::zeros();
        for (index, level) in profile.iter_mut().enumerate() {
            *level = self.level(at + normal * (index as f64 - HALF_PROFILE as f64))?;
        }
        Some(profile.add_scalar(-profile.mean()))
    }

    fn typical_profile(&self, segment: &Segment) -> Option<Profile> {
        let profiles: Vec<_> =
            probes(segment).filter_map(|along| self.profile(segment.point(along, 0.0), segment.normal())).collect();
        let typical = Profile::from_fn(|index, _| median(profiles.iter().map(|profile| profile[index])).unwrap_or(0.0));
        (typical.norm() > 0.0).then(|| typical.add_scalar(-typical.mean()))
    }

    /// The longest distinct lines whose middles `allowed` accepts, by the Hough transform.
    fn lines(&self, allowed: impl Fn(Vec2) -> bool) -> Result<Vec<Line>> {
        const MOST_TRIED: usize = 300;
        let edges = self.grey.filtered(|from, to| imgproc::canny_def(from, to, 40.0, 100.0))?;
        let shortest = (SHORTEST * (edges.width as f64).hypot(edges.height as f64)).max(16.0);
        let mut found = Vector::<Vec2f>::new();
        imgproc::hough_lines_def(&edges.mat()?, &mut found, 1.0, PI / 360.0, (0.6 * shortest) as i32)?;
        let on_edges = edges.data.iter().enumerate().filter(|(_, level)| **level > 0);
        let mut free: Vec<Vec2> =
            on_edges.map(|(index, _)| Vec2::new((index % edges.width) as f64, (index / edges.width) as f64)).collect();
        let mut lines = Vec::new();
        for hough in found.iter().take(MOST_TRIED) {
            let angle = f64::from(hough[1]);
            let endless =
                Segment { middle: Vec2::new(angle.cos(), angle.sin()) * f64::from(hough[0]), angle, length: 0.0 };
            let Some(line) = self.supported(&endless, &free, shortest).and_then(|segment| self.learn(&segment)) else {
                continue;
            };
            let segment = line.segment;
            free.retain(|&point| {
                (segment.local(point).abs() - Vec2::new(segment.length / 2.0, HALF_PROFILE as f64)).max() > 0.0
            });
            let segment = segment.zoomed(self.factor);
            lines.extend(allowed(segment.middle).then_some(Line { segment, ..line }));
        }
        lines.sort_by(|a, b| b.segment.length.total_cmp(&a.segment.length));
        lines.truncate(2 * MOST_LINES);
        Ok(lines)
    }

    /// The longest stretch of an endless line along which edges run.
    fn supported(&self, endless: &Segment, edges: &[Vec2], shortest: f64) -> Option<Segment> {
        let runs_along = |point: Vec2| {
            let slope = |axis: Vec2| Some((self.level(point + axis)? - self.level(point - axis)?).abs());
            slope(endless.normal()).zip(slope(endless.direction())).is_some_and(|(across, along)| across > 2.5 * along)
        };
        let near = edges.iter().filter(|&&point| endless.local(point).y.abs() < 1.5 && runs_along(point));
        let mut near: Vec<Vec2> = near.map(|&point| endless.local(point)).collect();
        near.sort_by(|a, b| a.x.total_cmp(&b.x));
        let run = near.chunk_by(|a, b| b.x - a.x < shortest / 2.0).max_by_key(|run| run.len())?;
        let (first, last) = (run[0].x, run[run.len() - 1].x);
        let (offset, slope, _) = fit(run, (first + last) / 2.0)?;
        let is_solid = last - first >= shortest && run.len() as f64 > 0.5 * (last - first);
        is_solid.then(|| Segment {
            middle: endless.point((first + last) / 2.0, offset),
            angle: endless.angle - slope.atan(),
            length: last - first,
        })
    }

    /// Centres a segment between the edges of its stroke, or on its one edge, and learns its profile.
    fn learn(&self, rough: &Segment) -> Option<Line> {
        let mut segment = *rough;
        for _ in 0..3 {
            let profile = self.typical_profile(&segment)?;
            let slopes: Vec<f64> = profile.as_slice().windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
            let steepest = slopes.iter().copied().fold(0.0, f64::max);
            let weights = slopes.iter().map(|slope| (slope - 0.2 * steepest).max(0.0));
            let centre = weights.clone().zip(0..).map(|(weight, index)| weight * (f64::from(index) + 0.5)).sum::<f64>()
                / weights.sum::<f64>();
            segment.middle += segment.normal() * (centre - HALF_PROFILE as f64);
        }
        let profile = self.typical_profile(&segment)?;
        let seen = self.locate(&profile, &segment, 2.0, 0.02, FEWEST_FIRST_PROBES)?;
        let middle = seen.segment.point(seen.segment.local(segment.middle).x, 0.0);
        Some(Line { segment: Segment { middle, angle: seen.segment.angle, ..segment }, profile })
    }

    /// The line within `reach` pixels and `turn` radians of where it is expected.
    fn find(&self, line: &Line, expected: &Segment, reach: f64, turn: f64) -> Option<LineSighting> {
        let seen =
            self.locate(&line.profile, &expected.zoomed(1.0 / self.factor), reach / self.factor, turn, FEWEST_PROBES)?;
        Some(LineSighting { segment: seen.segment.zoomed(self.factor), sigma: seen.sigma * self.factor, ..seen })
    }

    fn locate(
        &self,
        wanted: &Profile,
        expected: &Segment,
        reach: f64,
        turn: f64,
        fewest: usize,
    ) -> Option<LineSighting> {
        let mut hits = Vec::new();
        for along in probes(expected) {
            let steps = (reach + turn * along.abs()).ceil() as i32 + 1;
            let likeness = |step: i32| {
                let profile = self.profile(expected.point(along, step.into()), expected.normal());
                profile.map_or(0.0, |profile| {
                    profile.dot(wanted) / (profile.norm().max(0.4 * wanted.norm()) * wanted.norm())
                })
            };
            let likeness: Vec<f64> = (-steps..=steps).map(likeness).collect();
            let peaks = likeness
                .windows(3)
                .zip(1 - steps..)
                .filter(|(around, _)| around[1] > ALIKE && around[1] >= around[0] && around[1] > around[2]);
            hits.extend(peaks.map(|(around, step)| {
                Vec2::new(along, f64::from(step) + peak_offset(around[0], around[1], around[2]))
            }));
        }
        // A small Hough transform of offset and slope, within the gate. Of two equal lines the nearer wins.
        let slope_step = ON_LINE / expected.length;
        let slopes = (turn / slope_step).ceil() as i32;
        let cells = (-slopes..=slopes).flat_map(|step| {
            (-reach.ceil() as i32..=reach.ceil() as i32)
                .map(move |offset| (f64::from(offset), f64::from(step) * slope_step))
        });
        let on = |(offset, slope): (f64, f64)| {
            hits.iter().copied().filter(move |hit| (hit.y - offset - slope * hit.x).abs() < ON_LINE)
        };
        let mut best = best_by(cells, |&cell| on(cell).count() as f64 * (1.0 - 0.3 * cell.0.abs() / (reach + 1.0)))?;
        let (offset, slope, _) = fit(&on(best).collect::<Vec<_>>(), 0.0)?;
        best = (offset, slope);
        let support: Vec<Vec2> = on(best).collect();
        let centre = support.iter().map(|hit| hit.x).sum::<f64>() / support.len() as f64;
        let (offset, slope, scatter) = fit(&support, centre).filter(|_| support.len() >= fewest)?;
        // Neighbouring probes err together, so they count for a quarter.
        let sigma = scatter.max(0.1) / (support.len() as f64 / 4.0).sqrt();
        let lever = (support.iter().map(|hit| (hit.x - centre).powi(2)).sum::<f64>() / support.len() as f64).sqrt();
        let segment = Segment {
            middle: expected.point(centre, offset),
            angle: expected.angle - slope.atan(),
            length: expected.length,
        };
        Some(LineSighting { segment, sigma, angle_sigma: sigma / lever })
    }
}

/// The lines that are not where they were in most of the later views, or all of them if hardly any move.
fn moving_lines(mut lines: Vec<Line>, later: &[LineView]) -> Vec<Line> {
    let stays = |line: &Line| {
        let is_there = |view: &&LineView| {
            view.find(line, &line.segment, 1.0, 0.0)
                .is_some_and(|seen| line.segment.local(seen.segment.middle).y.abs() < 1.0)
        };
        10 * later.iter().filter(is_there).count() >= 8 * later.len()
    };
    if lines.iter().filter(|line| !stays(line)).count() >= 2 {
        lines.retain(|line| !stays(line));
    }
    lines.truncate(MOST_LINES);
    lines
}

fn probes(segment: &Segment) -> impl Iterator<Item = f64> + use<> {
    let length = segment.length;
    (0..PROBES).map(move |index| length * ((index as f64 + 0.5) / PROBES as f64 - 0.5))
}

/// The least-squares line y = offset + slope (x − centre), and the scatter about it.
fn fit(points: &[Vec2], centre: f64) -> Option<(f64, f64, f64)> {
    let (xs, ys): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point.x - centre, point.y)).unzip();
    let (slope, offset) = crate::kalman::best_line(&ys, &xs).ok()?;
    let squares: f64 = xs.iter().zip(&ys).map(|(x, y)| (y - offset - slope * x).powi(2)).sum();
    Some((offset, slope, (squares / points.len() as f64).sqrt()))
}
