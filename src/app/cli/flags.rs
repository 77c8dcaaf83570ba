//! The command line: its commands, their flags, and the settings that they stand for.

use super::help::*;
use crate::output::{export, plot};
use crate::settings::{Association, Detector, Entry, KEYS, LISTS, Model, Polarity};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use std::path::PathBuf;

fn arg(&(name, form, help): &Flag) -> Arg {
    let arg = Arg::new(name).long(name).help(help);
    let choices = |names: &'static [&'static str]| {
        arg.clone().value_name(form).ignore_case(true).value_parser(PossibleValuesParser::new(names))
    };
    match (name, form) {
        (_, "") => arg.action(ArgAction::SetTrue),
        ("detector", _) => {
            let explained = |name: &&'static str| {
                PossibleValue::new(name).help(DETECTORS.iter().find(|own| own.0 == *name).map_or("", |own| own.1))
            };
            choices(Detector::NAMES).value_parser(Vec::from_iter(Detector::NAMES.iter().map(explained)))
        }
        ("model", _) => choices(Model::NAMES),
        ("polarity", _) => choices(Polarity::NAMES),
        ("associate", _) => choices(Association::NAMES),
        ("mask" | "times" | "subjects" | "align" | "lens", _) => arg.value_name(form).value_hint(ValueHint::FilePath),
        (_, "FILE" | "DIR") => arg.value_name(form).value_parser(value_parser!(PathBuf)),
        _ if LISTS.contains(&name) => arg.value_name(form).allow_hyphen_values(true).action(ArgAction::Append),
        _ => arg.value_name(form).allow_hyphen_values(true),
    }
}

fn grouped(groups: &[Group]) -> impl Iterator<Item = Arg> {
    groups.iter().flat_map(|(heading, flags)| flags.iter().map(|flag| arg(flag).help_heading(*heading)))
}

fn path(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).help(help).required(true).value_parser(value_parser!(PathBuf))
}

pub(super) fn command() -> Command {
    let trajectory = || path("TRACKS", "A trajectory that kaltrack wrote");
    let filter = Command::new("filter")
        .about("Link, filter and smooth positions measured elsewhere")
        .arg(path("TABLE", "A table with x, y and frame or t; or one of AnimalTA, DeepLabCut, FastTrack, idTracker, idtracker.ai, Kinovea, MOTChallenge, SLEAP, ToxTrac, Tracker, TrackMate or TRex"))
        .args(
            [
                ("json", "FILE", "The trajectory, or - for standard output [default: <name>.tracked.json]"),
                ("fps", "RATE", "Frames per second [default: from the t column, or else 30]"),
                ("objects", "N|auto", "How many objects rows without ids show [default: auto]"),
                ("bodypart", "NAME", "Where there are several, the part to follow [default: each, as a track of its own]"),
                ACCEPT,
                BIN,
                STRICT,
                CONFIG,
                QUIET,
            ]
            .iter()
            .map(arg),
        )
        .args(grouped(&[UNITS, EXPERIMENT, EVENTS, MOTION, MECHANICS, EXPERT]).filter(|arg| arg.get_id() != ALIGN.0))
        .mut_arg("max-gap", |arg| {
            arg.help("The longest gap to bridge, in frames or as a time [default: 1000 frames; 2s in a crowd without ids; 4s for boxes]")
        });
    let frame = Command::new("frame")
        .about("Save a frame with a labelled grid and the candidates seen in it")
        .arg(path("VIDEO", "A video or a folder of stills, or with --join the parts of a recording").num_args(1..))
        .args(
            [
                ("at", "WHEN", "The frame: a number from 0, or a time such as 1.5s [default: the first]"),
                ("out", "FILE", "The PNG [default: <name>.frame.png]"),
                OBJECTS,
                ARENAS,
                ARENA,
                ZONE,
                ALIGN,
                JOIN,
                CONFIG,
                QUIET,
            ]
            .iter()
            .map(arg),
        )
        .args(grouped(&[WHERE, MEASURING]));
    let render = Command::new("render")
        .about("Draw a trajectory on its video again")
        .args([path("VIDEO", "The video that was tracked; of one in parts, the first or all").num_args(1..), trajectory()])
        .args(
            [
                ("out", "FILE", "The annotated video [default: <name>.tracked.mp4]"),
                (
                    "overlays",
                    "LIST",
                    "Any of measurement,prediction,trail,gate,label,zones,arenas,heading [default: all that stay readable]",
                ),
                (
                    "trail",
                    "LENGTH",
                    "The trail, in frames or as a time such as 2s [default: 30, or 15 with several objects]",
                ),
                ("force", "", "Accept another copy of the video, of the same size"), JOIN,
                QUIET,
            ]
            .iter()
            .map(arg),
        );
    let export = Command::new("export")
        .about("Write a table, or another tool's format")
        .args([
            path("TRACKS", "A trajectory, or a folder of results for one table of them all"),
            arg(&(
                "format",
                "NAME",
                "Every field of the points; their motion in real units; totals of videos, tracks or bins; visits, rests and \
                 contacts; distances in pairs; mean squared displacement; a paragraph for a paper; MOTChallenge; DeepLabCut; CVAT",
            ))
            .value_parser([&export::TABLES[..], &export::OTHERS].concat())
            .ignore_case(true)
            .default_value("csv"),
            arg(&("bin", "LENGTH", "For bins, their length, such as 60s [default: the one it was tracked with]")),
            arg(&("decimal-comma", "", "Write 1,5 for 1.5, and ; between the cells")),
            arg(&("out", "FILE", "Where to write [default: standard output]")),
        ])
        .args(grouped(&MEASURES));
    let report = Command::new("report")
        .about("Write an HTML page of plots, or an overview of a results folder")
        .arg(path("TRACKS", "A trajectory, or a folder of results"))
        .args([("out", "FILE", "The page [default: beside the input]"), QUIET].iter().map(arg));
    let plot = Command::new("plot").about("Draw a figure for a paper or a worksheet").args([
        path("TRACKS", "A trajectory, or a folder of results for path, occupancy or groups"),
        arg(&(
            "kind",
            "NAME",
            "The path on the scene; the time spent in each place; the object at equal times; a plot against time; mean squared \
             displacement; each animal as a dot in its group",
        ))
        .value_parser(plot::KINDS)
        .ignore_case(true)
        .default_value("path"),
        arg(&("out", "FILE", "The figure, as .svg or .png; - is SVG on standard output [default: <name>.<kind>.svg]")),
        arg(&("id", "LIST", "The tracks to show, by id, name or arena, such as 1,4 [default: all]")),
        arg(&(
            "every",
            "LENGTH",
            "For strobe, the frames or the time between pictures [default: so that they stand apart]",
        )),
        arg(&("by", "COLUMN", "The column of the subject sheet that gives the groups, or several, such as genotype,sex")),
        arg(&("measure", "COLUMN", "For groups, the column of tracks.csv or of the sheet to show [default: distance]")),
        arg(&("video", "FILE", "The video that was tracked, if it has moved")),
        arg(&QUIET),
    ]).args(grouped(&MEASURES));
    let eval = Command::new("eval").about("Score a trajectory against known positions").args([
        trajectory(),
        arg(&("truth", "FILE", "OTB ground truth, or any table that `filter` reads")).required(true),
        arg(&("bodypart", "NAME", "Where the truth has several body parts, the one to compare with [default: each]")),
        arg(&("radius", "PX", "Match centres within this distance [default: boxes that overlap by half, or else 20 px in a video, or 3% of the truth's extent]")),
        arg(&("json", "FILE", "Write the scores as JSON, to standard output if FILE is - or left out"))
            .num_args(0..=1)
            .default_missing_value("-"),
    ]);
    let review = Command::new("review")
        .about("See and correct tracks in the browser, and draw zones and rulers")
        .arg(path("INPUT", "A video, the parts of one with --join, or a folder of results").num_args(1..))
        .arg(arg(&("port", "N", "The port on 127.0.0.1 [default: any that is free]")).value_parser(value_parser!(u16)))
        .args(
            [
                ("no-open", "", "Print the address without opening a browser"),
                ("only-flags", "", "Start from the flags alone, and not from saved settings"),
                JOIN,
                BIN,
                CONFIG,
                QUIET,
            ]
            .iter()
            .map(arg),
        )
        .args(grouped(&TRACKING).chain(grouped(&RARELY_NEEDED)));
    let live = Command::new("live")
        .about("Track a camera or a stream as it comes, with a line of JSON for each frame")
        .arg(path("SOURCE", "A camera's number or device, a stream's URL, a file, or - for standard input"))
        .args(
            [("json", "FILE", "Also write the smoothed trajectory at the end"), BIN, STRICT, CONFIG, QUIET]
                .iter()
                .map(arg),
        )
        // They are known so that they can be refused with a reason.
        .args([OUTPUT.1[0], OUTPUT.1[2], JOIN].iter().map(|flag| arg(flag).hide(true)))
        .args(grouped(&TRACKING).chain(grouped(&RARELY_NEEDED)));
    let shell = Arg::new("SHELL").required(true).value_parser(value_parser!(clap_complete::Shell));
    Command::new("kaltrack")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Track objects in video, and write an annotated video and a JSON trajectory")
        .after_help(EXAMPLES)
        .max_term_width(120)
        .arg_required_else_help(true)
        .args_conflicts_with_subcommands(true)
        .subcommand_negates_reqs(true)
        .args_override_self(true)
        .arg(
            path("INPUT", "A video or a folder of stills; with --out-dir, any number of videos and folders")
                .num_args(1..),
        )
        .args(grouped(&[OUTPUT]).chain(grouped(&TRACKING)).chain(grouped(&[RUNNING])).chain(grouped(&RARELY_NEEDED)))
        .subcommands([
            review,
            live,
            frame,
            filter,
            Command::new("inspect")
                .about("Summarise a trajectory and point to its doubtful stretches, or list a folder's videos")
                .arg(path("TRACKS", "A trajectory, or a folder of results")),
        ])
        .subcommands([report, plot, export, render, eval])
        .subcommand(Command::new("completions").about("Print the completion script for a shell").arg(shell))
        .subcommand(Command::new("manual").about("Write the man pages").arg(path("DIR", "Where to")).hide(true))
}

/// Whether the help that was asked for is `-h` for the program as a whole.
pub(super) fn asks_for_short_help(arguments: impl Iterator<Item = std::ffi::OsString>) -> bool {
    let arguments: Vec<_> = arguments.skip(1).collect();
    let is_command = arguments.first().is_some_and(|first| command().find_subcommand(first).is_some());
    !is_command && arguments.iter().find(|word| *word == "-h" || *word == "--help").is_some_and(|word| word == "-h")
}

pub(super) fn takes_value(name: &str) -> bool {
    let mut flags =
        TRACKING.iter().chain(&RARELY_NEEDED).chain([&OUTPUT, &RUNNING]).flat_map(|(_, flags)| flags.iter());
    flags.any(|(own, form, _)| *own == name && !form.is_empty())
}

pub(super) fn text<'a>(matches: &'a ArgMatches, name: &str) -> Option<&'a str> {
    matches.try_get_one::<String>(name).ok().flatten().map(String::as_str)
}

pub(super) fn file<'a>(matches: &'a ArgMatches, name: &str) -> Option<&'a std::path::Path> {
    matches.try_get_one::<PathBuf>(name).ok().flatten().map(PathBuf::as_path)
}

/// The values of an operand that may be repeated.
pub(super) fn files<'a>(matches: &'a ArgMatches, name: &str) -> Vec<&'a std::path::Path> {
    matches.try_get_many::<PathBuf>(name).ok().flatten().into_iter().flatten().map(PathBuf::as_path).collect()
}

pub(super) fn is_set(matches: &ArgMatches, name: &str) -> bool {
    matches!(matches.try_get_one::<bool>(name), Ok(Some(true)))
}

/// The settings among the flags, in the order given.
pub(super) fn entries(matches: &ArgMatches) -> Vec<Entry> {
    let mut entries = Vec::new();
    for key in KEYS {
        if let Ok(Some(values)) = matches.try_get_many::<String>(key) {
            entries
                .extend(matches.indices_of(key).into_iter().flatten().zip(values.map(|value| Entry::new(key, value))));
        } else if is_set(matches, key) {
            entries.push((0, Entry::new(key, "true")));
        }
    }
    entries.sort_by_key(|(index, _)| *index);
    entries.into_iter().map(|(_, entry)| entry).collect()
}

/// The settings among the flags, to be laid over those from files.
pub(super) fn layer(matches: &ArgMatches) -> crate::settings::Layer {
    let layer = crate::settings::Layer::new(entries(matches));
    if is_set(matches, "only-flags") { layer.alone() } else { layer }
}
