//! The report of one trajectory.

use super::{link, render, settings_table, stale_video_note, video_beside};
use crate::math::number_format::{
    acceleration_text, clock_text, confidence_text, diffusion_text, figure_text, flights_text, swing_texts, trial_texts,
};
use crate::output::annotate::colour_of;
use crate::output::footage::Footage;
use crate::output::json;
use crate::output::plot::{Medium, Subject, hex, plate};
use crate::settings::Settings;
use crate::trajectory::analysis::{
    Remark, Rules, empty_arenas_text, ranked_doubts, remarks, remarks_on_others, told_apart_text, worst,
};
use crate::trajectory::{Track, Trajectory, Verdict};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::path::Path;

const MOST_PLOTTED: usize = 7;
const MOST_MAPPED: usize = 400;
/// A plate of 384 wells is listed whole.
const MOST_LISTED: usize = 400;
const MOST_DOUBTS: usize = 200;
const MOST_NOTES: usize = 12;

/// `out` is where the page will be, for its link to the annotated video.
pub(crate) fn page(input: &Path, out: &Path) -> Result<String> {
    let trajectory = &json::read(input)?;
    let video = &trajectory.video;
    let settings = Settings::from_record(&trajectory.settings)
        .map_err(|error| anyhow::anyhow!("{error}"))
        .with_context(|| input.display().to_string())?;
    let (plotted, listed) = (trajectory.notable_tracks(MOST_PLOTTED), trajectory.notable_tracks(MOST_LISTED));
    let seconds = trajectory.span_s();
    let each = (MOST_NOTES / plotted.len().max(1)).max(3);
    let notes = plotted.iter().flat_map(|&track| {
        let mut remarks = remarks(trajectory, track);
        remarks.retain(|remark| !remark.is_doubt());
        worst(remarks, each).into_iter().map(move |remark| (track, remark))
    });
    let close_calls = remarks_on_others(trajectory, &plotted).into_iter().filter(|(_, remark)| !remark.is_doubt());
    let notes: Vec<Value> = notes.chain(close_calls.take(MOST_DOUBTS)).map(remark_row).collect();
    let mut doubts = ranked_doubts(trajectory);
    let doubt_count = doubts.len();
    doubts.truncate(MOST_DOUBTS);
    doubts.sort_by_key(|(track, doubt)| (!track.needs_a_look(), doubt.frames));
    let footage = Footage::find(input, trajectory, None);
    let subject = |tracks| Subject::new(trajectory, tracks, footage.as_ref(), Medium::Screen);
    let figure = |subject: &Subject, kind: &str| subject.draw(kind)?.svg_element();
    let (mapped, all, in_plots) = (
        subject(trajectory.notable_tracks(MOST_MAPPED))?,
        subject(trajectory.tracks.iter().collect())?,
        subject(plotted.clone())?,
    );
    let has_masses = !settings.masses.is_empty();
    let further = [("angle", settings.pivot.is_some()), ("momentum", has_masses), ("energy", has_masses)];
    let further =
        further.into_iter().filter(|(kind, is_asked)| *is_asked && in_plots.draw(kind).is_ok()).map(|own| own.0);
    let plots = ["position", "velocity", "acceleration"].into_iter().chain(further).filter(|_| !plotted.is_empty());
    let plots = plots.map(|kind| figure(&in_plots, kind).map(|svg| (kind, svg))).collect::<Result<Vec<_>>>()?;
    let values = json!({
        "title": Path::new(&video.path).file_name().map_or(video.path.as_str().into(), |name| name.to_string_lossy()),
        "video": video,
        "frames": trajectory.frames_tracked(),
        "fps": figure_text(video.fps),
        "complete": trajectory.complete,
        "verdict": Verdict::text(trajectory.verdict),
        "to_check": trajectory.tracks.iter().filter(|track| track.needs_a_look()).count(),
        "empty_arenas": empty_arenas_text(trajectory),
        "diffusion": diffusion_text(trajectory),
        "told_apart": told_apart_text(trajectory),
        "warnings": trajectory.warnings,
        "track_count": trajectory.tracks.len(),
        "tracks": listed.iter().map(|track| track_row(trajectory, track)).collect::<Vec<_>>(),
        "unit": Rules::of(trajectory)?.unit_of(trajectory),
        "has_zones": !settings.zones.is_empty(),
        "maps": [("path", figure(&mapped, "path")?), ("occupancy", figure(&all, "occupancy")?)],
        "plate": plate(&all).map(|plate| plate.svg_element()).transpose()?,
        "strips": footage.as_ref().map(|footage| footage.strips(&plotted)),
        "plots": plots,
        "plotted": plotted.len(),
        "doubt_count": doubt_count,
        "doubts": doubts.into_iter().map(remark_row).collect::<Vec<_>>(),
        "notes": notes,
        "seconds": [seconds.0, seconds.1],
        // With a true rate given, the video plays on another clock than the plots'.
        "same_clock": settings.fps.is_none(),
        "movie": video_beside(input, trajectory).and_then(|movie| link(out, &movie)),
        "stale_video": stale_video_note(input, trajectory),
        "settings": settings_table::rows(trajectory, &settings),
    });
    render(include_str!("page.html"), &values)
}

fn remark_row((track, remark): (&Track, Remark)) -> Value {
    json!({"track": track.title(), "time": remark.time_text(), "frames": remark.frames_text(), "why": remark.text, "t": remark.seconds[0]})
}

fn track_row(trajectory: &Trajectory, track: &Track) -> Value {
    let summary = &track.summary;
    let percent = |share: f64| (share, format!("{:.1}%", 100.0 * share));
    let zones = summary.zones.iter().map(|zone| {
        json!({"name": zone.name, "time": clock_text(zone.time_s), "entries": zone.entries, "first": zone.first_entry_s.map_or("never".into(), clock_text)})
    });
    json!({
        "label": track.label(),
        "colour": hex(colour_of(track.id)),
        "title": track.title(),
        "arena": track.arena,
        "verdict": Verdict::text(summary.verdict),
        "figures": [
            summary.confidence.map_or((0.0, String::new()), |own| (own, confidence_text(own))),
            (summary.duration_s, clock_text(summary.duration_s)),
            percent(summary.share_measured),
            summary.verdict.map_or((0.0, String::new()), |_| percent(trajectory.share_in_doubt([track]))),
            (summary.gaps.len(), summary.gaps.len().to_string()),
            (summary.distance, figure_text(summary.distance)),
            (summary.mean_speed, figure_text(summary.mean_speed)),
            (summary.peak_speed, figure_text(summary.peak_speed)),
            (summary.rest_s, clock_text(summary.rest_s)),
        ],
        "acceleration": acceleration_text(track),
        "flights": flights_text(track),
        "further": swing_texts(track).into_iter().chain(trial_texts(track)).collect::<Vec<_>>(),
        "zones": zones.collect::<Vec<_>>(),
    })
}
