//! Tables of behaviour: a row for each event, or for each two tracks.

use super::totals::{file_cell, number_cell};
use super::{MOST_ROWS, write_row};
use crate::math::statistics::{round_to, significant};
use crate::table::inert;
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::{
    Event, Happening, Pair, Rules, Trial, events, groups, pairs, seconds, stretches, total_s,
};
use anyhow::{Result, ensure};
use std::io::Write;

pub(crate) const EVENT_COLUMNS: [&str; 8] = ["file", "id", "arena", "event", "with", "start_s", "end_s", "duration_s"];
pub(crate) const PAIR_COLUMNS: [&str; 8] =
    ["file", "arena", "id", "other", "mean_distance", "contact_s", "contacts", "unit"];

pub(crate) fn write_events(file: &str, trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let rules = Rules::of(trajectory)?;
    write_row(out, EVENT_COLUMNS)?;
    for Event { track, what, spell } in events(trajectory, &rules) {
        let (event, with) = match what {
            Happening::Zone(name) => ("zone", inert(name)),
            Happening::Brief(name) => ("brief", inert(name)),
            Happening::Rest => ("rest", String::new()),
            Happening::Contact(other) => ("contact", other.to_string()),
            Happening::Hidden => ("hidden", String::new()),
        };
        let arena = inert(track.arena.as_deref().unwrap_or_default());
        let [start, end] = spell.span().map(|t| round_to((t - Trial::of(track, &rules).zero_t).max(0.0), 6));
        let times = [start, end, round_to(if spell.0.len() > 1 { spell.inside_s() } else { end - start }, 6)]
            .map(|time| time.to_string());
        write_row(out, [file_cell(file), track.id.to_string(), arena, event.into(), with].into_iter().chain(times))?;
    }
    Ok(())
}

pub(crate) fn write_pairs(file: &str, trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let (rules, groups) = (Rules::of(trajectory)?, groups(trajectory));
    let rows: usize = groups.iter().map(|group| group.len() * (group.len() - 1) / 2).sum();
    ensure!(rows <= MOST_ROWS, "these tracks make {rows} pairs, over the limit of {MOST_ROWS}; give --objects N");
    write_row(out, PAIR_COLUMNS)?;
    for Pair { tracks: [track, other], mean_distance, contacts } in groups.iter().flat_map(|group| pairs(group, &rules))
    {
        let cells = [
            file_cell(file),
            inert(track.arena.as_deref().unwrap_or_default()),
            track.id.to_string(),
            other.id.to_string(),
            number_cell(mean_distance.map(|distance| significant(distance, 6))),
            number_cell(contacts.as_ref().map(|contacts| seconds(total_s(&stretches(contacts))))),
            number_cell(contacts.map(|contacts| contacts.len() as f64)),
            inert(&track.summary.unit),
        ];
        write_row(out, cells)?;
    }
    Ok(())
}
