//! Looks again at each meeting of two tracks, now that what came after is known.

use super::gap_closing::CLOSE;
use super::link_cost::{End, LinkCost};
use super::meetings::{Meeting, meetings, out_of_sight_together};
use super::{Dynamics, MeasurementKind, Path};

/// What the frame-by-frame decision is worth, since it saw the shapes during the meeting.
const BENEFIT_OF_DOUBT: f64 = 2.0;
/// More finely: nearer than this many bodies it is worth this much, and so much more for each body further.
const ON_TOP: (f64, f64) = (0.7, 0.7);
const FOR_A_BODY_MORE: f64 = 8.0;

pub(super) fn revisit(paths: &mut [Path], link_cost: &LinkCost) {
    let mut meetings = meetings(paths, link_cost);
    meetings.sort_by_key(|meeting| (meeting.closest.1, meeting.tracks));
    // Meetings name the tracks as they were linked. This says where each one's future is now.
    let mut holder: Vec<usize> = (0..paths.len()).collect();
    for meeting in meetings {
        let Ok(pair) = paths.get_disjoint_mut(meeting.tracks.map(|track| holder[track])) else { continue };
        let Some(cost) = swap_cost([pair[0], pair[1]], &meeting, link_cost, LinkCost::cost) else { continue };
        let gain = -cost - BENEFIT_OF_DOUBT;
        let ([one, other], frame) = (pair, meeting.closest.1);
        if gain > 0.0 {
            let (ours, theirs) = (one.split_off(frame + 1), other.split_off(frame + 1));
            one.append(theirs);
            other.append(ours);
            holder.swap(meeting.tracks[0], meeting.tracks[1]);
        }
        if (gain + BENEFIT_OF_DOUBT).abs() < CLOSE + BENEFIT_OF_DOUBT {
            one.close_calls.push(frame);
            other.close_calls.push(frame);
        }
    }
}

/// How much less likely it is that the two have swapped, as a logarithm. None if one is not seen on both sides.
fn swap_cost(
    pair: [&Path; 2],
    meeting: &Meeting,
    link_cost: &LinkCost,
    cost: fn(&LinkCost, &End, &End) -> f64,
) -> Option<f64> {
    let [a, b] = pair.map(|path| link_cost.tail(&path.sightings[..path.count_before(meeting.first)]));
    let [a_next, b_next] = pair.map(|path| link_cost.head(&path.sightings[path.count_before(meeting.last + 1)..]));
    let one = |from: End, to: End| cost(link_cost, &from, &to) - link_cost.evidence_of_rest(&from, &to);
    let both = |a_to: Option<End>, b_to: Option<End>| Some(one(a?, a_to?) + one(b?, b_to?));
    Some(both(b_next, a_next)? - both(a_next, b_next)?)
}

/// Every chance for two of these paths to have swapped, in order of frame, and what motion says against it.
pub(crate) fn contacts_of(paths: &[Path], interval_s: f64) -> Vec<(Meeting, f64)> {
    let link_cost = LinkCost::new(paths, Dynamics::of_blobs(interval_s).in_hindsight(paths), MeasurementKind::Blobs);
    let mut all = meetings(paths, &link_cost);
    all.extend(out_of_sight_together(paths));
    all.sort_by_key(|meeting| (meeting.tracks, meeting.first));
    all.dedup_by(|next, own| {
        let is_same = next.tracks == own.tracks && next.first <= own.last;
        own.last = own.last.max(if is_same { next.last } else { 0 });
        is_same
    });
    all.sort_by_key(|meeting| (meeting.closest.1, meeting.tracks));
    let costed = |meeting: Meeting| {
        let cost = swap_cost(meeting.tracks.map(|track| &paths[track]), &meeting, &link_cost, LinkCost::motion_cost)?;
        // Following them frame by frame can be trusted for as long as neither gets on top of the other.
        let body = paths[meeting.tracks[0]].nearest(meeting.first)?.measurement.body();
        let clearance = Some(meeting.closest.0 / body).filter(|bodies| bodies.is_finite()).unwrap_or(0.0);
        Some((meeting, cost + ON_TOP.1 + FOR_A_BODY_MORE * (clearance - ON_TOP.0).clamp(0.0, 1.0)))
    };
    all.into_iter().filter_map(costed).collect()
}
