//! The last lines of a run: whether to look at it, where, why, and what is most likely to mend it.

use super::flags;
use super::shell::{command_line, flag_words, operand};
use super::terminal::Terminal;
use crate::analysis::{Remark, Why, ranked_doubts};
use crate::number_format::counted;
use crate::settings::{Detector, Entry, Mark, Objects, Settings, is_same_setting};
use crate::trajectory::{Reason, Track, Trajectory, Verdict};
use clap::ArgMatches;

const MOST_DOUBTS: usize = 4;

/// Gives the verdict, and with `--strict` sets the exit status. `advice` is for a run to check.
pub(super) fn conclude(terminal: &Terminal, trajectory: &Trajectory, settings: &Settings, advice: &[String]) {
    let Some(verdict) = trajectory.verdict else { return };
    let doubts = ranked_doubts(trajectory);
    if verdict == Verdict::Good {
        let brief = format!(", with {}; `kaltrack inspect` has the frames", counted(doubts.len(), "brief doubt"));
        return terminal.note(&format!("verdict: good{}", if doubts.is_empty() { "" } else { &brief }));
    }
    let (all, to_check) =
        (trajectory.tracks.len(), trajectory.tracks.iter().filter(|track| track.needs_a_look()).count());
    let detail = match all {
        0 => ": nothing was found".into(),
        _ if doubts.is_empty() && !trajectory.warnings.is_empty() => "; see the warnings".into(),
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
    advice.iter().for_each(|line| terminal.note(line));
}

/// The commands that mend the result of tracking a video.
pub(super) fn advice(trajectory: &Trajectory, settings: &Settings, matches: &ArgMatches) -> Vec<String> {
    let inputs: Vec<String> = flags::files(matches, "INPUT").into_iter().map(operand).collect();
    let files = |names: &[&str]| -> Vec<String> {
        let given =
            names.iter().filter_map(|name| Some([format!("--{name}"), operand_or_dash(flags::file(matches, name)?)]));
        given.flatten().collect()
    };
    let typed = flags::entries(matches);
    let for_review = typed.iter().filter(|entry| !matches!(&*entry.key, "strict" | "compress"));
    let review = [vec!["review".into()], inputs.clone(), files(&["config"]), flag_words(for_review)].concat();
    let mut lines = vec![format!("to see and correct it: {}", command_line(review))];
    if matches!(settings.detector, Detector::Features | Detector::Lines) {
        return lines;
    }
    let doubts = ranked_doubts(trajectory);
    let worst = doubts.first();
    if worst.is_some_and(|(_, doubt)| doubt.why == Why::Doubt(Reason::Count)) && trajectory.tracks.len() > 1 {
        lines.push("or give the true number with --objects, and leave out what else moves with --roi".into());
        return lines;
    }
    let middle = trajectory.first_frame() + trajectory.frames_tracked() / 2;
    let frame = worst.map_or(middle, |(_, doubt)| frame_to_mark(doubt, trajectory));
    let Some(marks) = marks_with_one_more(settings, worst.map(|(track, _)| *track), frame) else { return lines };
    let others = typed.iter().filter(|entry| !is_same_setting(&entry.key, "point"));
    let no_video = flags::is_set(matches, "no-video").then(|| "--no-video".to_owned());
    let again =
        [inputs, files(&["config", "out", "json"]), no_video.into_iter().collect(), flag_words(others.chain(&marks))];
    lines.push(format!("or mark where it is in frame {frame}: {}", command_line(again.concat())));
    lines
}

fn operand_or_dash(path: &std::path::Path) -> String {
    if super::is_stdout(path) { "-".into() } else { operand(path) }
}

/// A swap is mended once the two have parted, and anything else in its midst.
fn frame_to_mark(doubt: &Remark, trajectory: &Trajectory) -> u64 {
    let [first, last] = doubt.frames;
    let frame = if doubt.why == Why::Doubt(Reason::Swap) { last.saturating_add(1) } else { first.midpoint(last) };
    frame.min(trajectory.video.frames.saturating_sub(1))
}

/// All the marks, with a new one for this track whose X,Y is left to fill in. None if no mark can say which is meant.
fn marks_with_one_more(settings: &Settings, track: Option<&Track>, frame: u64) -> Option<Vec<Entry>> {
    let (mut marks, objects) = (settings.marks.clone(), settings.marked_objects());
    let name = if !objects.is_empty() {
        let index = track.map_or(Some(0), |track| usize::try_from(track.id).ok()?.checked_sub(1))?;
        let first = *objects.get(index)?.first()?;
        // Only a name ties two marks to one object.
        let is_free = |name: &String| marks.iter().all(|mark| mark.name.as_ref() != Some(name));
        let name = first.name.clone().or_else(|| (index + 1..).map(|number| format!("object{number}")).find(is_free));
        let place = settings.marks.iter().position(|mark| std::ptr::eq(mark, first))?;
        marks[place].name = name.clone();
        name
    } else if marks.is_empty() && !settings.has_arenas() && settings.objects() == Objects::Exactly(1) {
        None
    } else {
        Some(track?.id.to_string())
    };
    let new = format!("{}X,Y@{frame}", name.map(|name| name + "=").unwrap_or_default());
    let entry = |mark: &Mark| Entry::new(mark.key(), &mark.value());
    Some(marks.iter().map(entry).chain([Entry::new("point", &new)]).collect())
}

#[cfg(test)]
mod tests {
    use super::super::config::Config;
    use super::*;
    use crate::trajectory::Doubt;

    /// The last line of advice for the stored result, with a doubt on its second track.
    fn last_line(arguments: &str, reason: Reason) -> String {
        let matches = flags::command()
            .get_matches_from(["kaltrack", "my clip.mp4"].into_iter().chain(arguments.split_whitespace()));
        let mut trajectory = crate::formats::json::parse(include_str!("../../tests/data/v1.json")).unwrap();
        trajectory.tracks[1].summary.doubts.push(Doubt { first: 2, last: 6, reason, other: None });
        let settings = Config::new(&matches).unwrap().settings_for("my clip.mp4".as_ref()).unwrap();
        advice(&trajectory, &settings, &matches).pop().unwrap()
    }

    #[test]
    fn the_advice_repeats_the_command_with_a_mark_for_the_right_object() {
        let cases = [
            ("--no-smooth --out a.mp4", Reason::Background, "'my clip.mp4' --out a.mp4 --no-smooth --point X,Y@4"),
            ("--objects 2", Reason::Swap, "--objects 2 --point 2=X,Y@7"),
            ("--point 1,1 --box 5,5,2,2", Reason::Lost, "--point 1,1 --box object2=5,5,2,2 --point object2=X,Y@4"),
            ("--point a=1,1 --point b=5,5@9", Reason::Jump, "--point a=1,1 --point b=5,5@9 --point b=X,Y@4"),
            ("--objects 3", Reason::Count, "with --roi"),
        ];
        for (arguments, reason, ending) in cases {
            assert!(last_line(arguments, reason).ends_with(ending), "{}", last_line(arguments, reason));
        }
    }
}
