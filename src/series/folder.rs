//! The channels in a folder of stills, told apart by the files' names.

use super::channels::{self, Channel};
use super::still_name::{StillName, varying_fields};
use anyhow::{Result, bail};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// The words before a number that is not time, and what that number then counts.
const CHANNEL_LABELS: &[&str] = &["c", "ch", "chan", "channel", "w", "wave", "cam", "camera"];
const OTHER_LABELS: [(&[&str], &str); 2] = [
    (&["z", "slice", "plane"], "slices"),
    (&["xy", "pos", "position", "site", "well", "tile", "stage", "scene", "fov"], "positions"),
];
/// A higher number is a wavelength, and not the channel's own number.
const HIGHEST_CHANNEL: usize = 64;
/// An unlabelled number with no more values than this may well be a channel.
const MOST_UNLABELLED: usize = 4;

type Series<'a> = Vec<&'a StillName>;

/// The stills of one channel in their order, and a warning if they may be of several after all.
pub(crate) fn of_channel(files: &[PathBuf], wanted: Option<usize>) -> Result<(Vec<PathBuf>, Option<String>)> {
    let names: Vec<StillName> = files.iter().map(|file| StillName::of(file)).collect();
    let mut all = side_by_side(&names);
    let own_numbers: Option<Vec<usize>> = all.iter().map(|series| channel_number(series[0])).collect();
    let is_usable = |numbers: &Vec<usize>| numbers.iter().collect::<BTreeSet<_>>().len() == all.len() && all.len() > 1;
    let numbers = own_numbers.filter(is_usable).unwrap_or_else(|| (1..=all.len().max(1)).collect());
    let channel =
        |(at, number)| Channel { number, name: all.get(at).map(|own: &Series| pattern(own)).unwrap_or_default() };
    let chosen = channels::choose(&numbers.into_iter().enumerate().map(channel).collect::<Vec<_>>(), wanted)?;
    let series = if all.len() > 1 { all.swap_remove(chosen) } else { names.iter().collect() };
    let alike = largest_alike(&series);
    refuse_other_axes(&alike)?;
    Ok((series.iter().map(|name| name.path.clone()).collect(), may_hide_channels(&alike)))
}

/// In the order of their first stills.
fn grouped<'a, Key: Ord>(
    names: impl IntoIterator<Item = &'a StillName>,
    key: impl Fn(&'a StillName) -> Key,
) -> Vec<Series<'a>> {
    let (mut places, mut groups) = (BTreeMap::new(), Vec::<Series>::new());
    for name in names {
        let place = *places.entry(key(name)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(name);
    }
    groups
}

fn largest_alike<'a>(names: &[&'a StillName]) -> Series<'a> {
    grouped(names.iter().copied(), |name| &name.words).into_iter().max_by_key(Vec::len).unwrap_or_default()
}

/// The word just before a number, in lower case.
fn label(name: &StillName, field: usize) -> String {
    let before = name.words[field].trim_end_matches(['_', '-', ' ', '=']);
    before.rsplit(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default().to_lowercase()
}

fn channel_field(name: &StillName, among: impl IntoIterator<Item = usize>) -> Option<usize> {
    among.into_iter().find(|&field| CHANNEL_LABELS.contains(&label(name, field).as_str()))
}

fn channel_number(name: &StillName) -> Option<usize> {
    let number = name.numbers[channel_field(name, 0..name.numbers.len())?].parse().ok();
    number.filter(|number| (1..=HIGHEST_CHANNEL).contains(number))
}

/// The numbers that say when each still of a series was taken.
fn moments<'a>(series: &[&'a StillName]) -> BTreeSet<Vec<(usize, &'a str)>> {
    let fields = varying_fields(series);
    series
        .iter()
        .map(|name| fields.iter().map(|&field| (name.number(field).len(), name.number(field))).collect())
        .collect()
}

/// The series that cover the same moments, or take turns. Those that follow one another, and stray files, are not among them.
fn side_by_side(names: &[StillName]) -> Vec<Series<'_>> {
    let mut all = Vec::new();
    for alike in grouped(names, |name| &name.words) {
        let varying = varying_fields(&alike);
        let field = channel_field(alike[0], varying.iter().copied()).or_else(|| interleaved(&alike, &varying));
        let field = field.filter(|_| varying.len() > 1);
        all.extend(grouped(alike, |name| field.map(|field| name.number(field))));
    }
    let is_labelled = |series: &Series| channel_field(series[0], 0..series[0].numbers.len()).is_some();
    all.retain(|series| series.len() > 1);
    let Some(longest) = all.iter().max_by_key(|series| series.len()).cloned() else { return all };
    let of_longest = moments(&longest);
    all.retain(|series| {
        let is_its_sister = is_labelled(series) && series[0].words == longest[0].words;
        let moments = moments(series);
        let before = moments.iter().filter_map(|moment| of_longest.range(..=moment.clone()).next_back());
        is_its_sister || 2 * before.collect::<BTreeSet<_>>().len() > series.len()
    });
    all
}

/// A last number that runs through the same few values at every moment, unless a word says what else it counts.
fn interleaved(names: &[&StillName], varying: &[usize]) -> Option<usize> {
    let (&last, others) = varying.split_last()?;
    let (count, moments) = (count_values(names, last), grouped(names.iter().copied(), |name| &name.numbers[..last]));
    let is_low = names.iter().all(|name| name.numbers[last].parse().is_ok_and(|own: usize| own <= count));
    let is_grid = !others.is_empty() && moments.len() > count && moments.len() * count == names.len();
    (is_low && is_grid && count <= MOST_UNLABELLED && other_axis(names[0], last).is_none()).then_some(last)
}

/// What a number counts, if that is neither time nor channels. Beside a t, MetaMorph's s is the stage position.
fn other_axis(name: &StillName, field: usize) -> Option<&'static str> {
    let own = label(name, field);
    let is_beside_time = (0..name.numbers.len()).any(|other| label(name, other) == "t");
    let own = if is_beside_time && matches!(&*own, "s" | "p" | "m") { "pos" } else { &own };
    OTHER_LABELS.iter().find(|(labels, _)| labels.contains(&own)).map(|&(_, what)| what)
}

/// The first name, with `*` for what varies.
fn pattern(series: &[&StillName]) -> String {
    let (first, varying) = (series[0], varying_fields(series));
    let number =
        |field| if varying.contains(&field) { "*" } else { first.numbers.get(field).map_or("", String::as_str) };
    first.words.iter().enumerate().flat_map(|(field, words)| [words, number(field)]).collect()
}

fn count_values(series: &[&StillName], field: usize) -> usize {
    series.iter().map(|name| name.number(field)).collect::<BTreeSet<_>>().len()
}

fn refuse_other_axes(series: &[&StillName]) -> Result<()> {
    let varying = varying_fields(series);
    for &field in varying.iter().filter(|_| varying.len() > 1) {
        let (label, count) = (label(series[0], field), count_values(series, field));
        if let Some(what) = other_axis(series[0], field).filter(|_| count < series.len()) {
            bail!(
                "its stills ({}) are of {count} {what}, numbered after {label:?}; give each a folder",
                pattern(series)
            );
        }
    }
    Ok(())
}

/// Every pairing of two numbers is there, as with channels, but also with hours and minutes.
fn may_hide_channels(series: &[&StillName]) -> Option<String> {
    let [one, other] = varying_fields(series)[..] else { return None };
    let counts = [one, other].map(|field| count_values(series, field));
    let fewer = counts[0].min(counts[1]);
    (counts[0] * counts[1] == series.len() && fewer <= MOST_UNLABELLED).then(|| {
        let pattern = pattern(series);
        format!("the stills ({pattern}) were read as one series; if they are {fewer} channels, give each a folder")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first name of the channel, or why there is none. `{}` stands for the frame's number.
    fn first_of(patterns: &[&str], channel: Option<usize>) -> String {
        let name = |pattern: &str, frame: usize| PathBuf::from(pattern.replace("{}", &frame.to_string()));
        let mut files: Vec<_> = patterns.iter().flat_map(|own| (1..=6).map(|frame| name(own, frame))).collect();
        files.sort();
        files.dedup();
        match of_channel(&files, channel) {
            Ok((files, None)) => format!("{} of {}", files[0].display(), files.len()),
            Ok((_, Some(warning))) => warning,
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn channels_are_told_by_their_words_or_their_labelled_numbers() {
        assert_eq!(first_of(&["a_c0_t{}.tif", "a_c1_t{}.tif"], Some(2)), "a_c1_t1.tif of 6");
        assert_eq!(first_of(&["Ch2_{}.tif", "Ch3_{}.tif"], Some(2)), "Ch2_1.tif of 6");
        assert_eq!(first_of(&["w1DAPI_t{}.tif", "w2GFP_t{}.tif", "mask.png"], Some(2)), "w2GFP_t1.tif of 6");
        assert!(first_of(&["{}_red.png", "{}_green.png"], None).contains("1 is *_green.png, 2 is *_red.png"));
        assert!(first_of(&["t{}_z1.tif", "t{}_z2.tif"], None).contains("2 slices"));
        assert!(first_of(&["a_s1_t{}.tif", "a_s2_t{}.tif"], None).contains("2 positions"));
        assert_eq!(first_of(&["a_{}_1.tif", "a_{}_2.tif"], Some(2)), "a_1_2.tif of 6");
        assert_eq!(first_of(&["{}0_gfp.tif", "{}5_dapi.tif"], Some(2)), "15_dapi.tif of 6");
        assert!(first_of(&["a_1_{}.tif", "a_2_{}.tif"], None).contains("if they are 2 channels"));
    }

    #[test]
    fn stills_that_follow_one_another_are_one_series() {
        assert_eq!(first_of(&["z{}.tif"], None), "z1.tif of 6");
        assert_eq!(first_of(&["cam1_{}.png", "zz.png"], Some(1)), "cam1_1.png of 7");
        assert_eq!(first_of(&["day_{}.jpg", "night_1{}.jpg"], None), "day_1.jpg of 12");
    }
}
