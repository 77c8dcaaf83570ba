//! The flags that commands share, in their groups, and the rest of the help.

/// A flag's name, the form of its value (empty for a switch), and its help.
pub(super) type Flag = (&'static str, &'static str, &'static str);
pub(super) type Group = (&'static str, &'static [Flag]);

pub(super) const OBJECTS: Flag = (
    "objects",
    "N|auto",
    "How many objects there are, in each arena, or auto as they come and go [default: one, if any]",
);
pub(super) const ARENAS: Flag =
    ("arenas", "auto|COLUMNSxROWS", "Find wells, tubes or boxes, named from A1 at the top left");
pub(super) const ARENA: Flag = ("arena", "NAME=SHAPE", "Give one arena, with a shape as for --zone; repeatable");
pub(super) const JOIN: Flag = ("join", "", "The inputs, or a folder's videos, are the parts of one recording");
pub(super) const BIN: Flag = ("bin", "LENGTH", "Also total each stretch of this length, such as 60s, for bins.csv");
pub(super) const ACCEPT: Flag = (
    "accept",
    "[NAME=]FROM..TO",
    "You have looked at these frames or times and they are right, so doubts within them no longer count; repeatable",
);
pub(super) const STRICT: Flag = ("strict", "", "Exit with status 3 if the verdict is check");
#[rustfmt::skip]
pub(super) const WHAT: Group = ("What to follow", &[
    ("point", "[NAME=]X,Y[@WHEN]", "A pixel on the object, by default in the first frame tracked. Marks of one NAME are one object; with --objects or arenas, NAME is the id of a track to correct. Repeatable"),
    ("box", "[NAME=]X,Y,W,H[@WHEN]", "The same, as the object's left, top, width and height in px"),
    ("absent", "[NAME=]FROM..TO", "The object is not in view in these frames or times; repeatable"),
    ACCEPT,
    OBJECTS,
    ARENAS,
    ARENA,
]);
#[rustfmt::skip]
pub(super) const WHERE: Group = ("Where and when", &[
    ("start", "WHEN", "The first frame to track: a number from 0, or a time such as 1.5s or 1:30"),
    ("end", "WHEN", "The last frame to track [default: the end of the file]"),
    ("roi", "X,Y,W,H", "Look only in this rectangle, in px"),
    ("mask", "IMAGE", "Look only where this image, of the video's size, is white"),
    ("fps", "RATE", "The true capture rate in frames/s [default: the file's timestamps]"),
    ("times", "FILE", "A time for each frame, as a list or a table; {stem} and {dir} stand for the video's name and folder"),
    ("channel", "N", "The channel of a stack or a folder of stills, from 1"),
]);
#[rustfmt::skip]
pub(super) const MEASURING: Group = ("How to find it, if the defaults fail", &[
    ("detector", "NAME", "How the object is found [default: auto]"),
    ("polarity", "SHADE", "The object is darker or lighter than its surroundings [default: either]"),
    ("color", "COLOR", "The object's colour: a name such as red, #RRGGBB or R,G,B"),
    ("min-area", "PX2", "Ignore blobs smaller than this, in px² [default: from the clip]"),
    ("max-area", "PX2", "Ignore blobs larger than this, in px² [default: no limit]"),
]);
/// When to use each detector.
pub(super) const DETECTORS: [(&str, &str); 9] = [
    ("auto", "Try this first: it works out what the object is and how it looks"),
    ("body", "An animal or a ball that keeps its shape and colours"),
    ("otsu", "A thing that is clearly darker or lighter than all else"),
    ("motion", "A thing that moves in front of a still scene"),
    ("color", "A thing of its own colour; see --color"),
    ("patch", "A textured thing in a busy scene; mark it with --box"),
    ("harris", "A sharp corner or a cross marker; mark it with --point"),
    ("features", "Many small moving spots that have no outline"),
    ("lines", "Rods and other straight edges"),
];
#[rustfmt::skip]
pub(super) const EXPERT: Group = ("For experts", &[
    ("max-gap", "LENGTH", "The longest gap to bridge, in frames or as a time [default: 2s]"),
    ("gate", "SIGMAS", "How far from its prediction to look, in σ [default: 2 for harris, 3 for features, 4 for lines, else 5]"),
    ("associate", "HOW", "Take the likeliest measurement in the gate, or weigh them all [default: nearest]"),
    ("no-smooth", "", "Report the forward filter instead of the smoother"),
    ("process-noise", "Q", "Noise density of the model, in px²/s³ for velocity [default: fitted]"),
    ("measurement-noise", "SIGMA", "Standard deviation of a measurement, in px [default: fitted]"),
]);
#[rustfmt::skip]
pub(super) const UNITS: Group = ("Real units", &[
    ("scale", "PX_PER_UNIT", "Pixels per unit of length"),
    ("ruler", "X1,Y1,X2,Y2,LENGTH", "Two pixels and the real length between them"),
    ("plane", "X1,Y1,..X4,Y4,W,H", "A rectangle's corners, clockwise from top left, and its real size"),
    ("unit", "NAME", "The name of that unit, such as m or cm"),
    ("origin", "X,Y", "The pixel at (0, 0) in real units [default: bottom left]"),
    ("axis", "X,Y|DEGREES", "Tilt the axes: a pixel on the positive x axis, or its angle, anticlockwise"),
    ("straight", "X1,Y1,X2,Y2,X3,Y3,...", "Correct a wide lens from three or more pixels on an edge that is really straight; repeatable"),
    ("lens", "FILE", "Correct it from an OpenCV calibration instead"),
]);
pub(super) const ZONE: Flag = (
    "zone",
    "NAME=SHAPE",
    "Time a region, in px: rect:X,Y,W,H, circle:X,Y,R, ring:X,Y,R1,R2, polygon:X1,Y1,... or outside:OTHER. Repeatable; parts \
     of one NAME are one zone",
);
pub(super) const ALIGN: Flag =
    ("align", "VIDEO", "Zones, rulers, arenas and masks were drawn on this video; move them onto each other one");
#[rustfmt::skip]
pub(super) const EXPERIMENT: Group = ("Zones and trials", &[
    ZONE,
    ("zone-by", "[NAME=]PART", "What must be inside: centre, nose, or body for all but the tail; repeatable [default: centre]"),
    ("min-visit", "LENGTH", "A shorter stay is no entry [default: 0]"),
    ("alternation", "A,B,C", "The zones that are a maze's arms"),
    ("trial-from", "release|ZONE|WHEN", "Totals count from the animal's release, its first entry into a zone, or a frame or time"),
    ("trial-until", "ZONE", "They end at the first entry into this zone"),
    ("trial-length", "LENGTH", "They end after this long at most, such as 60s"),
    ("subjects", "FILE", "A table with a column called file; its other columns join every table"),
    ALIGN,
]);
#[rustfmt::skip]
pub(super) const MOTION: Group = ("Motion", &[
    ("model", "NAME", "How the object moves [default: velocity]"),
    ("gravity", "G", "For ballistic, a known downward acceleration in units/s² (px/s² with no scale)"),
]);
#[rustfmt::skip]
pub(super) const MECHANICS: Group = ("Mechanics and diffusion", &[
    ("pivot", "X,Y|auto", "The centre of a swing or a turn, for angles; auto fits it"),
    ("mass", "[ID=]KG", "For momentum and kinetic energy; repeatable"),
    ("remove-drift", "", "Take the common motion of all tracks out of their real positions"),
]);
#[rustfmt::skip]
pub(super) const EVENTS: Group = ("Rests and contacts", &[
    ("rest-speed", "V", "Slower than this is rest, in units/s [default: keeping to one place]"),
    ("rest-time", "LENGTH", "The shortest rest, in frames or as a time [default: 0.5s]"),
    ("contact", "DISTANCE", "Centres nearer than this are in contact, in the unit [default: one body length]"),
]);
#[rustfmt::skip]
pub(super) const OUTPUT: Group = ("Output", &[
    ("out", "FILE", "The annotated video; the JSON goes beside it [default: <name>.tracked.mp4]"),
    ("json", "FILE", "The trajectory, or - for standard output; alone, no video is drawn"),
    ("out-dir", "DIR", "Track every input into this folder, with tables of totals and events"),
    ("no-video", "", "Write only the JSON"),
    ("compress", "", "Write .json.gz where --json does not name the trajectory"),
    BIN,
]);
pub(super) const CONFIG: Flag = ("config", "FILE", "Settings from TOML, or from an earlier result's JSON; flags win");
pub(super) const QUIET: Flag = ("quiet", "", "Print only warnings and errors");
#[rustfmt::skip]
pub(super) const RUNNING: Group = ("Running", &[
    CONFIG,
    JOIN,
    STRICT,
    ("jobs", "N", "Videos to track at once [default: half the cores]"),
    ("shard", "I/N", "Track only the I-th of N shares of the inputs, from 1"),
    ("force", "", "Track again what --out-dir already holds"),
    QUIET,
]);

pub(super) const TRACKING: [Group; 7] = [WHAT, WHERE, UNITS, EXPERIMENT, EVENTS, MOTION, MECHANICS];
pub(super) const RARELY_NEEDED: [Group; 2] = [MEASURING, EXPERT];
/// What a stored result can be given without tracking.
pub(super) const MEASURES: [Group; 4] = [UNITS, EXPERIMENT, EVENTS, MECHANICS];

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

pub(super) const EXAMPLES: &str = "\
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
