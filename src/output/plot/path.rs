//! The paths on the scene.

use super::drawing::{Area, Drawing, INK, Style, WHITE, circle};
use super::legend::{Key, legend};
use super::map::{Map, first_frame, tallness, whole_view};
use super::{COLUMN, MOST_OVERLAID, MOST_PANELS, Medium, Subject};
use crate::math::geometry::Vec2;
use crate::trajectory::analysis::arenas;
use crate::trajectory::{Point, Track};
use anyhow::Result;

/// How much paler the scene is drawn, so that a dark line shows on all of it.
const PALENESS: f32 = 0.5;
/// The corners of all lines together: on paper, on a screen, and in a thumbnail.
const MOST_CORNERS: (f64, f64, f64) = (100_000.0, 15_000.0, 1500.0);
/// Corners nearer than this to the one before are left out, in points.
const FINEST: f64 = 0.2;
const START: Style = Style { fill: Some(WHITE), ..Style::outline(INK, 0.6) };
const END: Style = Style { fill: Some(INK), ..Style::outline(WHITE, 0.5) };
const UNSEEN_DASHES: &[f32] = &[0.1, 1.8];

fn start_marker(at: Vec2) -> Vec<Vec2> {
    circle(at, 1.6)
}

fn end_marker(at: Vec2) -> Vec<Vec2> {
    Area { low: at, high: at }.with_size(Vec2::repeat(3.2)).corners()
}

pub(super) fn path(subject: &Subject) -> Result<Drawing> {
    let (mut drawing, view, tracks) = (Drawing::new("path", COLUMN), whole_view(subject), &subject.tracks);
    // In arenas the paths keep apart by themselves.
    let in_arenas = !arenas(subject.trajectory).is_empty();
    let is_split = subject.has_a_panel_each() && tracks.len() <= MOST_PANELS && !in_arenas;
    let labels = if is_split { tracks.iter().map(|track| track.label()).collect() } else { vec![String::new()] };
    let frame = first_frame(subject, view, if is_split { COLUMN / 2.0 } else { COLUMN })?;
    let most_corners = if subject.medium == Medium::Paper { MOST_CORNERS.0 } else { MOST_CORNERS.1 };
    let (is_few, has_markers) = (tracks.len() <= MOST_OVERLAID, tracks.len() <= MOST_PANELS);
    let all = Map::grid(subject, &mut drawing, view, &labels, |drawing, map, panel| {
        let shown = if is_split { panel..panel + 1 } else { 0..tracks.len() };
        let thinning = Thinning::new(map, &tracks[shown.clone()], most_corners / labels.len() as f64);
        map.draw_backdrop(drawing, frame.as_ref(), if is_split { 0.7 } else { PALENESS });
        for index in shown.clone() {
            let (seen, unseen) = thinning.lines(map, tracks[index]);
            let line = Style { class: "route", ..subject.line(index, if is_few { 0.7 } else { 0.45 }) };
            if frame.is_some() && tracks.len() == 1 && subject.medium == Medium::Screen {
                drawing.shape(seen.clone(), Style { stroke: Some(INK), opacity: 0.5, ..line.halo() });
            }
            drawing.shape(seen, line);
            drawing.shape(unseen, Style { dashes: UNSEEN_DASHES, class: "unseen", ..line });
        }
        map.draw_regions(drawing, !is_split);
        for points in
            tracks[shown].iter().map(|track| subject.points_of(track)).filter(|own| has_markers && !own.is_empty())
        {
            drawing.shape(vec![end_marker(map.place(points[points.len() - 1].scene_position()))], END);
            drawing.shape(vec![start_marker(map.place(points[0].scene_position()))], START);
        }
    });
    let named = (0..tracks.len()).filter(|_| tracks.len() > 1 && is_few);
    let mut keys: Vec<_> = named.map(|index| (Key::Line(subject.line(index, 0.7)), tracks[index].title())).collect();
    if has_markers && !tracks.is_empty() {
        keys.extend([(Key::Marker(start_marker, START), "start".into()), (Key::Marker(end_marker, END), "end".into())]);
    }
    if tracks.iter().flat_map(|track| &track.points).any(|point| !point.is_measured()) {
        keys.push((Key::Line(Style { dashes: UNSEEN_DASHES, ..subject.line(0, 0.7) }), "not seen".into()));
    }
    legend(&mut drawing, all.low.x, keys);
    drawing.take_row(2.0);
    Ok(drawing)
}

/// The bare paths, for a list of many results.
pub(crate) fn thumbnail(subject: &Subject) -> Drawing {
    const SIDE: f64 = 66.0;
    let view = whole_view(subject);
    let size = Vec2::new(1.0, tallness(subject, view));
    let area = Area { low: Vec2::zeros(), high: size * SIDE / size.max() };
    let (map, mut drawing) = (Map::new(subject, view, area), Drawing { size: area.high, ..Drawing::new("path", SIDE) });
    let thinning = Thinning::new(&map, &subject.tracks, MOST_CORNERS.2);
    drawing.shape(vec![area.corners()], Style::filled([38, 43, 49], 1.0));
    for (index, track) in subject.tracks.iter().enumerate() {
        let (seen, unseen) = thinning.lines(&map, track);
        drawing.shape([seen, unseen].concat(), subject.line(index, 0.7));
    }
    drawing
}

struct Thinning {
    /// The least distance between two corners.
    step: f64,
    /// Where the steps themselves are longer than that, only every so many points can be kept.
    stride: usize,
}

impl Thinning {
    fn new(map: &Map, tracks: &[&Track], most_corners: f64) -> Self {
        let steps = || tracks.iter().flat_map(|track| track.points.windows(2));
        let length: f64 = steps()
            .map(|pair| (map.place(pair[1].scene_position()) - map.place(pair[0].scene_position())).norm())
            .sum();
        let step = (length / most_corners).max(FINEST);
        Self { step, stride: ((steps().count() as f64).min(length / step) / most_corners).ceil().max(1.0) as usize }
    }

    /// Where it was seen, and where it was only predicted.
    fn lines(&self, map: &Map, track: &Track) -> (Vec<Vec<Vec2>>, Vec<Vec<Vec2>>) {
        let (mut seen, mut unseen) = (Vec::new(), Vec::new());
        for run in map.subject.points_of(track).chunk_by(|a, b| a.frame + 1 == b.frame) {
            let is_seen = |step: usize| run[step].is_measured() && run[(step + 1).min(run.len() - 1)].is_measured();
            let mut start = 0;
            for end in (1..=run.len()).filter(|&end| end == run.len() || is_seen(end) != is_seen(end - 1)) {
                let line = self.line(map, &run[start..run.len().min(end + 1)]);
                if is_seen(start) { &mut seen } else { &mut unseen }.push(line);
                start = end;
            }
        }
        (seen, unseen)
    }

    fn line(&self, map: &Map, points: &[Point]) -> Vec<Vec2> {
        let mut line: Vec<Vec2> =
            points.iter().step_by(self.stride).map(|point| map.place(point.scene_position())).collect();
        line.dedup_by(|next, kept| (*next - *kept).norm() < self.step);
        line.extend(
            points.last().map(|point| map.place(point.scene_position())).filter(|end| Some(end) != line.last()),
        );
        line
    }
}
