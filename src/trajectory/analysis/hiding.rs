//! Where an object was while it was not seen.
//!
//! A motion model keeps its velocity, which is right for a moment and absurd for an animal that sits under a shelter.
//! Over a long gap the object is taken to go just out of sight, and from there straight to where it comes out.

use super::{body_length, jitter};
use crate::math::geometry::Vec2;
use crate::math::statistics::{decimals_for, median, round_to};
use crate::trajectory::{Point, Track};

/// A gap is long beyond this time, and beyond this many of the usual intervals between sightings.
const LONG_GAP: (f64, f64) = (2.0, 10.0);
/// An object that comes out within this many body lengths of where it vanished has stayed there.
const SAME_PLACE_BODIES: f64 = 3.0;
/// The same for a bare position, as a share of the extent of its track.
const SAME_PLACE_SHARE: f64 = 0.15;
/// How far it goes on beyond its last sighting, in body lengths, and for how long at most.
const OUT_OF_SIGHT: (f64, f64) = (0.5, 0.5);

/// A place on an object's way, in the pixels of the scene.
#[derive(Clone, Copy)]
pub(crate) struct Waypoint {
    pub t: f64,
    pub position: Vec2,
    /// From there to the nose, as that was last known.
    pub facing: Vec2,
    pub sigma: f64,
    /// Nothing is known of the way here from the waypoint before.
    pub is_after_loss: bool,
}

/// The time between two sightings, where the motion model does not say where the object was.
struct Hiding {
    /// The indices of the two sightings.
    ends: [usize; 2],
    /// The time and place of the first, of going out of sight, of coming back, and of the second.
    route: [(f64, Vec2); 4],
    is_long: bool,
}

impl Hiding {
    fn new(points: &[Point], ends: [usize; 2], body: f64, is_long: bool) -> Self {
        let [before, after] = ends.map(|index| &points[index]);
        let longest_s = OUT_OF_SIGHT.1.min((after.t - before.t) / 3.0);
        let beyond = |point: &Point, direction: f64| {
            let velocity = point.scene_velocity();
            let seconds = direction * longest_s.min(OUT_OF_SIGHT.0 * body / velocity.norm().max(f64::MIN_POSITIVE));
            (point.t + seconds, point.scene_position() + velocity * seconds)
        };
        let route = [beyond(before, 0.0), beyond(before, 1.0), beyond(after, -1.0), beyond(after, 0.0)];
        Self { ends, route, is_long }
    }

    /// The position and the velocity.
    fn at(&self, t: f64) -> (Vec2, Vec2) {
        let leg = self.route[1..3].partition_point(|corner| corner.0 <= t);
        let [(from_t, from), (to_t, to)] = [self.route[leg], self.route[leg + 1]];
        let velocity = if to_t > from_t { (to - from) / (to_t - from_t) } else { Vec2::zeros() };
        (from + velocity * (t - from_t), velocity)
    }
}

/// The long gaps that were bridged, and the losses that end where they began.
fn hidings(track: &Track) -> Vec<Hiding> {
    let points = &track.points;
    let seen = || (0..points.len()).filter(|&index| points[index].is_measured());
    let steps = || seen().zip(seen().skip(1));
    let usual_s = median(steps().map(|(a, b)| points[b].t - points[a].t)).unwrap_or(0.0);
    let body = body_length(track);
    let same_place = if body > 0.0 { SAME_PLACE_BODIES * body } else { SAME_PLACE_SHARE * extent(track) };
    let hiding = |(a, b): (usize, usize)| {
        let (before, after) = (&points[a], &points[b]);
        let is_long = after.frame - before.frame > 1 && after.t - before.t > LONG_GAP.0.max(LONG_GAP.1 * usual_s);
        let is_bridged = after.frame - before.frame == (b - a) as u64;
        let is_in_flight =
            || track.summary.flights.iter().any(|&[first, last]| first <= before.frame && after.frame <= last);
        let is_hiding = match is_bridged {
            true => is_long && !is_in_flight(),
            false => (after.scene_position() - before.scene_position()).norm() <= same_place,
        };
        is_hiding.then(|| Hiding::new(points, [a, b], body, is_long))
    };
    steps().filter_map(hiding).collect()
}

fn extent(track: &Track) -> f64 {
    let corners = track.points.iter().map(|point| (point.scene_position(), point.scene_position()));
    corners.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).map_or(0.0, |(low, high)| (high - low).norm())
}

/// The times of the sightings on either side of each long gap in which the object hid.
pub(super) fn long_gaps(track: &Track) -> Vec<[f64; 2]> {
    let long = hidings(track).into_iter().filter(|hiding| hiding.is_long);
    long.map(|hiding| [hiding.route[0].0, hiding.route[3].0]).collect()
}

/// The track's way, through its hiding places too.
pub(crate) fn waypoints(track: &Track) -> Vec<Waypoint> {
    let (points, usual_sigma) = (&track.points, jitter(track));
    let (mut way, mut hidings, mut index) = (Vec::new(), hidings(track).into_iter().peekable(), 0);
    let to_nose = |point: &Point| Some(point.nose_position()? - point.position());
    let (mut is_joined, mut facing) = (false, points.iter().find_map(to_nose).unwrap_or_default());
    while let Some(point) = points.get(index) {
        let sigma = if point.is_measured() { track.jitter_at(point) } else { usual_sigma };
        facing = to_nose(point).unwrap_or(facing);
        way.push(Waypoint { t: point.t, position: point.scene_position(), facing, sigma, is_after_loss: !is_joined });
        if let Some(Hiding { ends, route, .. }) = hidings.next_if(|hiding| hiding.ends[0] == index) {
            way.extend(route[1..3].iter().map(|&(t, position)| Waypoint {
                t,
                position,
                facing,
                sigma,
                is_after_loss: false,
            }));
            (index, is_joined) = (ends[1], true);
        } else {
            index += 1;
            is_joined = points.get(index).is_some_and(|next| next.frame == point.frame + 1);
        }
    }
    way
}

/// Moves the predicted points of long gaps from where the motion model put them onto the way through the hiding place.
pub(crate) fn settle_long_gaps(track: &mut Track) {
    let decimals = decimals_for(jitter(track), 3).max(3);
    let rounded = |vector: Vec2| vector.map(|value| round_to(value, decimals));
    for hiding in hidings(track).into_iter().filter(|hiding| hiding.is_long) {
        for point in &mut track.points[hiding.ends[0] + 1..hiding.ends[1]] {
            let (position, velocity) = hiding.at(point.t);
            // What the camera's motion adds stays as it was.
            let in_picture = rounded(position + point.position() - point.scene_position());
            let its_velocity = rounded(velocity + Vec2::new(point.vx, point.vy) - point.scene_velocity());
            (point.x, point.y, point.vx, point.vy) = (in_picture.x, in_picture.y, its_velocity.x, its_velocity.y);
            if let Some(scene) = &mut point.scene {
                [scene.x, scene.y] = rounded(position).into();
                [scene.vx, scene.vy] = rounded(velocity).into();
            }
        }
    }
}
