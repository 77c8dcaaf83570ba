//! The names of outputs that the user did not name.

use super::terminal::Terminal;
use crate::files::{Destination, fingerprint};
use crate::output::json;
use anyhow::{Context, Result};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// The files that make up one video's results, with the trajectories first.
const ENDINGS: [&str; 5] = [".tracked.json", ".tracked.json.gz", ".tracked.mp4", ".tracked.toml", ".tracked.html"];

fn stem(input: &Path) -> OsString {
    let real = if input.file_name().is_some() { input.into() } else { input.canonicalize().unwrap_or_default() };
    if real.is_dir() { real.file_name() } else { real.file_stem() }.unwrap_or("video".as_ref()).to_owned()
}

fn with_ending(stem: &OsStr, ending: &str) -> PathBuf {
    [stem, ending.as_ref()].into_iter().collect::<OsString>().into()
}

/// A name in the current folder, after the input's.
pub(super) fn named_after(input: &Path, ending: &str) -> PathBuf {
    with_ending(&stem(input), ending)
}

pub(super) fn json_ending(compress: bool) -> &'static str {
    ENDINGS[usize::from(compress)]
}

/// The input whose results have this stem, unless that is `input`, which may have moved or be a folder of parts.
fn other_owner(stem: &OsStr, input: &Path) -> Option<PathBuf> {
    let video = ENDINGS[..2].iter().find_map(|ending| json::read_video(&with_ending(stem, ending)))?;
    let owner = PathBuf::from(&video.path);
    let is_input = |path: &Path| same_file::is_same_file(path, input).unwrap_or(false);
    let has_moved = !owner.exists()
        && input.is_file()
        && video.fingerprint.is_some()
        && video.fingerprint == fingerprint(input).ok();
    let is_part = crate::video::is_video(&owner) && owner.parent().is_some_and(is_input);
    (!is_input(&owner) && !has_moved && !is_part).then_some(owner)
}

/// Stems that tell an input from others of its name, such as `monday-trial`.
fn longer_stems(stem: &OsStr, input: &Path) -> impl Iterator<Item = OsString> + use<> {
    let folder = input.parent().and_then(Path::file_name).filter(|folder| !crate::files::is_hidden(folder.as_ref()));
    let longer: OsString = match folder {
        Some(folder) => [folder, "-".as_ref(), stem].into_iter().collect(),
        None => [stem, "-".as_ref(), input.extension().unwrap_or("other".as_ref())].into_iter().collect(),
    };
    let numbered = (2..).map({
        let longer = longer.clone();
        move |number: u32| with_ending(&longer, &format!("-{number}")).into()
    });
    [longer].into_iter().chain(numbered)
}

/// As [`named_after`], but a longer name where the results of another video have that one.
pub(super) fn unnamed_output(input: &Path, ending: &str) -> PathBuf {
    let short = stem(input);
    let mut stems = [short.clone()].into_iter().chain(longer_stems(&short, input));
    with_ending(&stems.find(|stem| other_owner(stem, input).is_none()).unwrap_or(short), ending)
}

/// Does work that writes outputs named after `input`. Scripts count on those names, so if another video's results
/// have them, it is those that are renamed. If the work fails, they are put back.
pub(super) fn making_room<T>(input: &Path, terminal: &Terminal, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let short = stem(input);
    let Some(owner) = other_owner(&short, input) else { return work() };
    let is_free = |stem: &OsString| ENDINGS.iter().all(|ending| with_ending(stem, ending).symlink_metadata().is_err());
    let longer = longer_stems(&short, &owner).find(is_free).unwrap_or_default();
    let mut moves = ENDINGS.map(|ending| (with_ending(&short, ending), with_ending(&longer, ending))).to_vec();
    moves.retain(|(from, _)| from.is_file());
    let rename = |(from, to): &(PathBuf, PathBuf)| {
        std::fs::rename(from, to).with_context(|| format!("cannot write {}", to.display()))
    };
    let outcome = moves.iter().try_for_each(rename).and_then(|()| work());
    if outcome.is_err() && moves.iter().all(|(from, to)| !from.exists() || !to.exists()) {
        moves.into_iter().for_each(|(from, to)| drop(rename(&(to, from))));
        return outcome;
    }
    // The page would play the video that now has the old name.
    let page = with_ending(&longer, ".tracked.html");
    if let Some((_, json)) = moves.first().filter(|_| crate::files::is_ours(&page, " · kaltrack</title>")) {
        let again = crate::output::report::page(json, &page)
            .and_then(|text| Destination::claim(&page)?.save(|out| Ok(out.write_all(text.as_bytes())?)));
        again.unwrap_or_else(|error| terminal.warn(&format!("{} shows the wrong video: {error:#}", page.display())));
    }
    let names: Vec<_> = moves.iter().map(|(_, to)| to.to_string_lossy()).collect();
    terminal.warn(&format!(
        "the results of {} had the same name, and are now {}; choose names with --out or --json",
        owner.display(),
        names.join(" and ")
    ));
    outcome
}
