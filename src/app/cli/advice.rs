//! The commands that are most likely to mend a run: the one that was typed, with one thing changed.

use super::flags;
use super::shell::{command_line, flag_words, operand};
use crate::math::number_format::counted;
use crate::settings::{Detector, Entry, Mark, Moment, Objects, Settings, is_same_setting};
use crate::trajectory::analysis::ranked_doubts;
use crate::trajectory::{Doubt, Point, Reason, Track, Trajectory};
use clap::ArgMatches;

/// The flags that take a choice of how to find the object away from kaltrack.
const OVERRIDES: [&str; 5] = ["detector", "polarity", "color", "min-area", "max-area"];
/// With this share of the frames in doubt, the way of finding the object is at fault rather than one moment.
const THROUGHOUT: f64 = 0.25;
/// Stands for the coordinates that only the user can give.
const PLACEHOLDER: &str = "X,Y";

/// For the result of tracking a video, the likeliest remedy first.
pub(super) fn advice(trajectory: &Trajectory, settings: &Settings, matches: &ArgMatches) -> Vec<String> {
    let run = Run { trajectory, settings, matches };
    let worst = ranked_doubts(trajectory).first().and_then(|(track, remark)| Some((*track, remark.doubt?)));
    // Its warning has the remedy, and no mark would help.
    if worst.is_some_and(|(_, doubt)| doubt.reason.is_misfit()) {
        return vec![format!("see the warning above, or look at it in the browser: {}", run.review())];
    }
    let mut lines: Vec<String> = run.without_overrides().into_iter().collect();
    if lines.is_empty() && !matches!(settings.detector, Detector::Features | Detector::Lines) {
        lines.extend(match worst {
            Some((_, Doubt { reason: Reason::Count, .. })) => run.with_another_count().into_iter().collect(),
            Some((_, Doubt { reason: Reason::Rival, .. })) if settings.marks.is_empty() && !settings.has_arenas() => {
                run.with_another_count().into_iter().chain(run.with_a_mark(worst)).collect()
            }
            Some((track, doubt)) => {
                run.unswapped(track, &doubt).map_or_else(|| run.with_a_mark(worst), |line| vec![line])
            }
            None => run.with_a_mark(None),
        });
    }
    let lead = if lines.is_empty() { "to" } else { "or" };
    lines.push(format!("{lead} see and correct it in the browser: {}", run.review()));
    lines
}

struct Run<'a> {
    trajectory: &'a Trajectory,
    settings: &'a Settings,
    matches: &'a ArgMatches,
}

impl Run<'_> {
    /// The inputs, then those of these flags for files that were given, then the settings.
    fn command(&self, subcommand: Option<&str>, files: &[&str], entries: &[Entry]) -> String {
        let inputs = flags::files(self.matches, "INPUT").into_iter().map(operand);
        let file = |name: &&str| {
            let path = flags::file(self.matches, name)?;
            Some([format!("--{name}"), if super::is_stdout(path) { "-".into() } else { operand(path) }])
        };
        let files = files.iter().filter_map(file).flatten();
        command_line(subcommand.map(String::from).into_iter().chain(inputs).chain(files).chain(flag_words(entries)))
    }

    /// The settings that were typed, except these.
    fn typed(&self, except: &[&str]) -> Vec<Entry> {
        let mut entries = flags::entries(self.matches);
        entries.retain(|entry| !except.iter().any(|key| is_same_setting(&entry.key, key)));
        entries
    }

    /// The same command, with `added` in place of the settings that are `dropped`.
    fn again(&self, dropped: &[&str], added: impl IntoIterator<Item = Entry>) -> String {
        let no_video = flags::is_set(self.matches, "no-video").then(|| Entry::new("no-video", "true"));
        let entries: Vec<Entry> = no_video.into_iter().chain(self.typed(dropped)).chain(added).collect();
        self.command(None, &["config", "out", "json"], &entries)
    }

    fn review(&self) -> String {
        self.command(Some("review"), &["config"], &self.typed(&["strict", "compress"]))
    }

    fn without_overrides(&self) -> Option<String> {
        let Trajectory { tracks, .. } = self.trajectory;
        let is_structure = matches!(self.settings.detector, Detector::Features | Detector::Lines);
        let is_throughout = tracks.is_empty() || self.trajectory.share_in_doubt(tracks) >= THROUGHOUT;
        let is_override = |entry: &Entry| OVERRIDES.contains(&&*entry.key) && !entry.value.eq_ignore_ascii_case("auto");
        let names: Vec<_> =
            self.typed(&[]).into_iter().filter(is_override).map(|entry| format!("--{}", entry.key)).collect();
        (is_throughout && !is_structure && !names.is_empty())
            .then(|| format!("to mend it, try without {}: {}", names.join(" and "), self.again(&OVERRIDES, [])))
    }

    fn with_another_count(&self) -> Option<String> {
        let (found, asked) = (self.trajectory.tracks.len(), self.trajectory.objects()?);
        if self.settings.has_arenas() || !self.settings.marks.is_empty() {
            return None;
        }
        let (case, count) = match found < asked {
            true => (format!("if it has only {}", counted(found, "object")), found.to_string()),
            false => ("to follow all that moves".into(), "auto".into()),
        };
        Some(format!("{case}: {}", self.again(&["objects"], [Entry::new("objects", &count)])))
    }

    /// Marks the track on the other one's object, in the first frame in which the two have parted.
    fn unswapped(&self, track: &Track, doubt: &Doubt) -> Option<String> {
        let other = self.trajectory.tracks.iter().find(|other| Some(other.id) == doubt.other)?;
        let has_parted = |theirs: &&Point| {
            let is_apart = |own: &Point| own.rect().intersection(&theirs.rect()).is_none();
            theirs.frame > doubt.last && theirs.is_measured() && track.at(theirs.frame).is_none_or(is_apart)
        };
        let point = other.points.iter().find(has_parted).filter(|_| doubt.reason == Reason::Swap)?;
        let place = format!("{:.0},{:.0}", point.x.max(0.0), point.y.max(0.0));
        let marks = self.marks_with(Some(track), &place, point.frame)?;
        Some(format!(
            "if {} and {} were swapped there: {}",
            track.label(),
            other.label(),
            self.again(&["point"], marks)
        ))
    }

    /// In the midst of the doubt, or else of the run.
    fn with_a_mark(&self, worst: Option<(&Track, Doubt)>) -> Vec<String> {
        let whole = (self.trajectory.first_frame(), self.trajectory.video.frames.saturating_sub(1));
        let (first, last) = worst.map_or(whole, |(_, doubt)| (doubt.first, doubt.last));
        let frame = first.midpoint(last);
        let Some(marks) = self.marks_with(worst.map(|(track, _)| track), PLACEHOLDER, frame) else { return Vec::new() };
        let join = self.settings.join.then(|| Entry::new("join", "true"));
        let look = self.command(Some("frame"), &[], &Vec::from_iter(join));
        vec![
            format!("to mend it, read the object's {PLACEHOLDER} off frame {frame}: {look} --at {frame}"),
            format!("  and mark it there: {}", self.again(&["point"], marks)),
        ]
    }

    /// All the marks, with a new one for this track. None if no mark can say which track is meant.
    fn marks_with(&self, track: Option<&Track>, place: &str, frame: u64) -> Option<Vec<Entry>> {
        let settings = self.settings;
        let (mut marks, objects) = (settings.marks.clone(), settings.marked_objects());
        let name = if !objects.is_empty() {
            let index = track.map_or(Some(0), |track| usize::try_from(track.id).ok()?.checked_sub(1))?;
            let first = *objects.get(index)?.first()?;
            // Only a name ties two marks to one object.
            let is_free = |name: &String| marks.iter().all(|mark| mark.name.as_ref() != Some(name));
            let name = first.name.clone().or_else(|| (index + 1..).map(|n| format!("object{n}")).find(is_free));
            marks[settings.marks.iter().position(|mark| std::ptr::eq(mark, first))?].name = name.clone();
            name
        } else if marks.is_empty() && !settings.has_arenas() && settings.objects() == Objects::Exactly(1) {
            None
        } else {
            Some(track?.id.to_string())
        };
        // An earlier mark of this object in this frame would contradict the new one.
        let unsaid = Moment::Frames(self.trajectory.first_frame());
        let frame_of = |mark: &Mark| mark.when.unwrap_or(unsaid).frames_at(self.trajectory.video.fps);
        marks.retain(|mark| mark.name != name || frame_of(mark) != frame);
        let new = format!("{}{place}@{frame}", name.map(|name| name + "=").unwrap_or_default());
        Some(
            marks.iter().map(|mark| Entry::new(mark.key(), &mark.value())).chain([Entry::new("point", &new)]).collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::super::config::Config;
    use super::*;

    /// The advice for the stored result, with a doubt on its second track.
    fn lines(arguments: &str, reason: Reason) -> Vec<String> {
        let words = ["kaltrack", "my clip.mp4"].into_iter().chain(arguments.split_whitespace());
        let matches = flags::command().get_matches_from(words);
        let mut trajectory = crate::output::json::parse(include_str!("../../../tests/data/v1.json")).unwrap();
        trajectory.tracks[1].summary.doubts.push(Doubt::of(2, 6, reason));
        let settings = Config::new(&matches).unwrap().settings_for("my clip.mp4".as_ref()).unwrap();
        advice(&trajectory, &settings, &matches)
    }

    #[test]
    fn a_swap_is_undone_by_a_mark_on_the_other_object_once_they_have_parted() {
        let matches = flags::command().get_matches_from(["kaltrack", "a.mp4", "--objects", "2"]);
        let mut trajectory = crate::output::json::parse(include_str!("../../../tests/data/v1.json")).unwrap();
        trajectory.tracks[1].points = trajectory.tracks[0].points.clone();
        for point in trajectory.tracks[1].points.iter_mut().filter(|point| point.frame >= 3) {
            (point.x, point.y) = (500.0, 400.0);
        }
        trajectory.tracks[0].summary.doubts.push(Doubt { other: Some(2), ..Doubt::of(1, 1, Reason::Swap) });
        let settings = Config::new(&matches).unwrap().settings_for("a.mp4".as_ref()).unwrap();
        let line = &advice(&trajectory, &settings, &matches)[0];
        assert!(line.ends_with("kaltrack a.mp4 --objects 2 --point 1=500,400@3"), "{line}");
    }

    #[test]
    fn the_advice_repeats_the_command_with_a_mark_for_the_right_object() {
        let cases = [
            ("--no-smooth --out a.mp4", Reason::Background, "'my clip.mp4' --out a.mp4 --no-smooth --point X,Y@4"),
            ("--objects 2", Reason::Merged, "--objects 2 --point 2=X,Y@4"),
            ("--point 1,1 --box 5,5,2,2", Reason::Lost, "--point 1,1 --box object2=5,5,2,2 --point object2=X,Y@4"),
            ("--point a=1,1 --point b=5,5@9", Reason::Jump, "--point a=1,1 --point b=5,5@9 --point b=X,Y@4"),
            ("--point a=1,1 --point b=5,5@4", Reason::Lost, "mp4' --point a=1,1 --point b=X,Y@4"),
        ];
        for (arguments, reason, ending) in cases {
            let lines = lines(arguments, reason);
            assert!(lines[0].ends_with("frame 'my clip.mp4' --at 4") && lines[1].ends_with(ending), "{lines:?}");
        }
    }
}
