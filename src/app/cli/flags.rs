//! The command line: its flags, their help, and the settings that they stand for.

use crate::output::{export, plot};
use crate::settings::{Association, Detector, Entry, KEYS, Model, Polarity};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use std::path::PathBuf;

/// A flag's name, the form of its value (empty for a switch), and its help.
type Flag = (&'static str, &'static str, &'static str);
type Group = (&'static str, &'static [Flag]);

const OBJECTS: Flag = (
    "objects",
    "N|auto",
    "How many objects there are, in each arena, or auto as they come and go [default: one, if any]",
);
const ARENAS: Flag = ("arenas", "auto|COLUMNSxROWS", "Find wells, tubes or boxes, named from A1 at the top left");
const ARENA: Flag = ("arena", "NAME=SHAPE", "Give one arena, with a shape as for --zone; repeatable");
const JOIN: Flag = ("join", "", "The inputs, or a folder's videos, are the parts of one recording");
const BIN: Flag = ("bin", "LENGTH", "Also total each stretch of this length, such as 60s, for bins.csv");
const ACCEPT: Flag = (
    "accept",
    "[NAME=]FROM..TO",
    "You have looked at these frames or times and they are right, so doubts within them no longer count; repeatable",
);
const STRICT: Flag = ("strict", "", "Exit with status 3 if the verdict is check");
#[rustfmt::skip]
const WHAT: Group = ("What to follow", &[
    ("point", "[NAME=]X,Y[@WHEN]", "A pixel on the object, by default in the first frame tracked. Marks of one NAME are one object; with --objects or arenas, NAME is the id of a track to correct. Repeatable"),
    ("box", "[NAME=]X,Y,W,H[@WHEN]", "The same, as the object's left, top, width and height in px"),
    ("absent", "[NAME=]FROM..TO", "The object is not in view in these frames or times; repeatable"),
    ACCEPT,
    OBJECTS,
    ARENAS,
    ARENA,
]);
#[rustfmt::skip]
const WHERE: Group = ("Where and when", &[
    ("start", "WHEN", "The first frame to track: a number from 0, or a time such as 1.5s or 1:30"),
    ("end", "WHEN", "The last frame to track [default: the end of the file]"),
    ("roi", "X,Y,W,H", "Look only in this rectangle, in px"),
    ("mask", "IMAGE", "Look only where this image, of the video's size, is white"),
    ("fps", "RATE", "The true capture rate in frames/s [default: the file's timestamps]"),
    ("times", "FILE", "A time for each frame, as a list or a table; {stem} and {dir} stand for the video's name and folder"),
    ("channel", "N", "The channel of a stack or a folder of stills, from 1"),
]);
#[rustfmt::skip]
const MEASURING: Group = ("Measuring", &[
    ("detector", "NAME", "How the object is found [default: auto]"),
    ("polarity", "SHADE", "The object is darker or lighter than its surroundings [default: either]"),
    ("color", "COLOR", "The object's colour: a name such as red, #RRGGBB or R,G,B"),
    ("min-area", "PX2", "Ignore blobs smaller than this, in px² [default: from the clip]"),
    ("max-area", "PX2", "Ignore blobs larger than this, in px² [default: no limit]"),
]);
#[rustfmt::skip]
const ESTIMATING: Group = ("Estimating", &[
    ("model", "NAME", "How the object moves [default: velocity]"),
    ("gravity", "G", "For ballistic, a known downward acceleration in units/s² (px/s² with no scale)"),
    ("gate", "SIGMAS", "How far from its prediction to look, in σ [default: 2 for harris, else 5]"),
    ("associate", "HOW", "Take the likeliest measurement in the gate, or weigh them all [default: nearest]"),
    ("max-gap", "LENGTH", "The longest gap to bridge, in frames or as a time [default: 2s]"),
    ("no-smooth", "", "Report the forward filter instead of the smoother"),
    ("process-noise", "Q", "Noise density of the model, in px²/s³ for velocity [default: fitted]"),
    ("measurement-noise", "SIGMA", "Standard deviation of a measurement, in px [default: fitted]"),
]);
#[rustfmt::skip]
const UNITS: Group = ("Real units", &[
    ("scale", "PX_PER_UNIT", "Pixels per unit of length"),
    ("ruler", "X1,Y1,X2,Y2,LENGTH", "Two pixels and the real length between them"),
    ("plane", "X1,Y1,..X4,Y4,W,H", "A rectangle's corners, clockwise from top left, and its real size"),
    ("unit", "NAME", "The name of that unit, such as m or cm"),
    ("origin", "X,Y", "The pixel at (0, 0) in real units [default: bottom left]"),
    ("zone", "NAME=SHAPE", "Time a region, in px: rect:X,Y,W,H, circle:X,Y,R or polygon:X1,Y1,...; repeatable"),
]);
#[rustfmt::skip]
const EVENTS: Group = ("Rests and contacts", &[
    ("rest-speed", "V", "Slower than this is rest, in units/s [default: keeping to one place]"),
    ("rest-time", "LENGTH", "The shortest rest, in frames or as a time [default: 0.5s]"),
    ("contact", "DISTANCE", "Centres nearer than this are in contact, in the unit [default: one body length]"),
]);
#[rustfmt::skip]
const OUTPUT: Group = ("Output", &[
    ("out", "FILE", "The annotated video; the JSON goes beside it [default: <name>.tracked.mp4]"),
    ("json", "FILE", "The trajectory, or - for standard output; alone, no video is drawn"),
    ("out-dir", "DIR", "Track every input into this folder, with tables of totals and events"),
    ("no-video", "", "Write only the JSON"),
    ("compress", "", "Write .json.gz where --json does not name the trajectory"),
    BIN,
]);
const CONFIG: Flag = ("config", "FILE", "Settings from TOML, or from an earlier result's JSON; flags win");
const QUIET: Flag = ("quiet", "", "Print only warnings and errors");
#[rustfmt::skip]
const RUNNING: Group = ("Running", &[
    CONFIG,
    JOIN,
    STRICT,
    ("jobs", "N", "Videos to track at once [default: half the cores]"),
    ("shard", "I/N", "Track only the I-th of N shares of the inputs, from 1"),
    ("force", "", "Track again what --out-dir already holds"),
    QUIET,
]);

const TRACKING: [Group; 6] = [WHAT, WHERE, MEASURING, ESTIMATING, UNITS, EVENTS];

/// What most people need, in 80 columns and 24 lines.
pub(super) const SHORT_HELP: &str = "\
Track objects in video: an annotated video, a JSON trajectory and a verdict.

Usage: kaltrack VIDEO [OPTIONS]          one video, or a folder of stills
       kaltrack FOLDER --out-dir DIR     many; run it again to resume
       kaltrack review VIDEO|DIR         see and correct it in the browser

  --out FILE                   The annotated video; the JSON goes beside it
  --json FILE                  The trajectory alone; - for standard output
  --point [NAME=]X,Y[@WHEN]    Follow what is at this pixel, in any frame
  --box [NAME=]X,Y,W,H[@WHEN]  The same, with its size
  --objects N|auto             How many objects there are [default: one, if any]
  --arenas auto|COLUMNSxROWS   Wells, tubes or boxes, each with its own objects
  --start WHEN, --end WHEN     A frame from 0, or a time such as 1.5s or 1:30
  --roi X,Y,W,H                Look only in this rectangle
  --scale PX --unit NAME       Real units: the pixels in one m, cm or mm
  --zone NAME=SHAPE            Time a region: rect:X,Y,W,H or circle:X,Y,R
  --model ballistic            Fit the acceleration of a throw
  --config FILE                Settings from TOML, or from an earlier result
  --strict                     Exit with status 3 if the verdict is check

Commands: review, live, frame, filter, inspect, report, plot, export, render
More: kaltrack --help, kaltrack COMMAND --help
";

const EXAMPLES: &str = "\
Examples:
  kaltrack video.mp4 --out tracked.mp4          the annotated video, and tracked.json
  kaltrack video.mp4 --json -                   the trajectory alone, on standard output
  kaltrack phone.mov --box 310,140,60,90        follow that thing, with a moving camera
  kaltrack throw.mp4 --point 192,109@1.5s       follow what is there at 1.5 s, both ways
  kaltrack plate.mp4 --arenas 8x6               an animal in each well, named A1 to F8
  kaltrack a.mp4 b.mp4 --join                   one recording in two files
  kaltrack tank.avi --objects 8                 eight animals that keep their ids
  kaltrack throw.mp4 --model ballistic --scale 400 --unit m
  kaltrack clips/ --out-dir results/            a whole folder; run it again to resume

Exit status: 0 done, 1 an input or output failed, 2 wrong usage or config,
3 the verdict is check (with --strict), 130 interrupted.";

fn arg(&(name, form, help): &Flag) -> Arg {
    let arg = Arg::new(name).long(name).help(help);
    let choices = |names: &'static [&'static str]| {
        arg.clone().value_name(form).ignore_case(true).value_parser(PossibleValuesParser::new(names))
    };
    match (name, form) {
        (_, "") => arg.action(ArgAction::SetTrue),
        ("detector", _) => choices(Detector::NAMES),
        ("model", _) => choices(Model::NAMES),
        ("polarity", _) => choices(Polarity::NAMES),
        ("associate", _) => choices(Association::NAMES),
        ("mask" | "times", _) => arg.value_name(form).value_hint(ValueHint::FilePath),
        (_, "FILE" | "DIR") => arg.value_name(form).value_parser(value_parser!(PathBuf)),
        ("point" | "box" | "absent" | "accept" | "arena" | "zone", _) => {
            arg.value_name(form).allow_hyphen_values(true).action(ArgAction::Append)
        }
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
        .args(grouped(&[ESTIMATING, UNITS, EVENTS]))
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
                UNITS.1[5],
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
                 contacts; distances in pairs; MOTChallenge; DeepLabCut; CVAT",
            ))
            .value_parser([&export::TABLES[..], &export::OTHERS].concat())
            .ignore_case(true)
            .default_value("csv"),
            arg(&("bin", "LENGTH", "For bins, their length, such as 60s [default: the one it was tracked with]")),
            arg(&("decimal-comma", "", "Write 1,5 for 1.5, and ; between the cells")),
            arg(&("out", "FILE", "Where to write [default: standard output]")),
        ])
        .args(grouped(&[EVENTS]));
    let report = Command::new("report")
        .about("Write an HTML page of plots, or an overview of a results folder")
        .arg(path("TRACKS", "A trajectory, or a folder of results"))
        .args([("out", "FILE", "The page [default: beside the input]"), QUIET].iter().map(arg));
    let plot = Command::new("plot").about("Draw a figure for a paper or a worksheet").args([
        trajectory(),
        arg(&(
            "kind",
            "NAME",
            "The path on the scene; the time spent in each place; a plot against time; the object at equal times",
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
        arg(&("video", "FILE", "The video that was tracked, if it has moved")),
        arg(&QUIET),
    ]);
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
        .args(grouped(&TRACKING));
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
        .args(grouped(&TRACKING));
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
        .args(grouped(&[OUTPUT]).chain(grouped(&TRACKING)).chain(grouped(&[RUNNING])))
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
    let mut flags = TRACKING.iter().chain([&OUTPUT, &RUNNING]).flat_map(|(_, flags)| flags.iter());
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
