//! The last lines of a run: whether to look at it, where, and why.

use super::terminal::Terminal;
use crate::math::number_format::counted;
use crate::settings::Settings;
use crate::trajectory::analysis::{Remark, ranked_doubts};
use crate::trajectory::{Trajectory, Verdict};

const MOST_DOUBTS: usize = 4;

/// Gives the verdict, and with `--strict` sets the exit status. `advice` is for a run to check.
pub(super) fn conclude(terminal: &Terminal, trajectory: &Trajectory, settings: &Settings, advice: &[String]) {
    let Some(verdict) = trajectory.verdict else { return };
    let doubts = ranked_doubts(trajectory);
    if verdict == Verdict::Good {
        let brief = format!(", with {}; `kaltrack inspect` has the frames", counted(doubts.len(), "brief doubt"));
        let extent = if trajectory.complete { "" } else { " as far as it goes" };
        let all = trajectory.tracks.iter().flat_map(|track| &track.summary.doubts);
        let accepted = match all.filter(|doubt| doubt.accepted).count() {
            0 => String::new(),
            count => format!(" ({} accepted)", counted(count, "doubt")),
        };
        return terminal
            .note(&format!("verdict: good{extent}{accepted}{}", if doubts.is_empty() { "" } else { &brief }));
    }
    let (all, to_check) =
        (trajectory.tracks.len(), trajectory.tracks.iter().filter(|track| track.needs_a_look()).count());
    let detail = match all {
        0 => "; nothing was found".into(),
        _ if doubts.is_empty() && !trajectory.warnings.is_empty() => "; see the warnings".into(),
        2.. if to_check == all => format!(" all {all} tracks"),
        2.. if to_check > 0 => format!(" {to_check} of the {all} tracks"),
        _ => String::new(),
    };
    terminal.needs_a_look(settings.strict, &format!("verdict: check{detail}"));
    for (track, doubt) in doubts.iter().take(MOST_DOUBTS) {
        terminal.note(&format!("  track {}, {}", track.title(), doubt.line()));
    }
    if doubts.len() > MOST_DOUBTS {
        terminal.note(&format!("  and {} more, which `kaltrack inspect` lists", doubts.len() - MOST_DOUBTS));
    }
    let is_about_the_track = |remark: &Remark| remark.doubt.is_some_and(|doubt| !doubt.reason.is_misfit());
    if let Some((track, Remark { frames: [first, last], .. })) =
        doubts.first().filter(|(_, remark)| is_about_the_track(remark))
    {
        let name = if all > 1 { format!("{}=", track.id) } else { String::new() };
        terminal.note(&format!(
            "  a stretch that you find to be right can be accepted, as in --accept {name}{first}..{last}"
        ));
    }
    advice.iter().for_each(|line| terminal.note(line));
}
