//! The layouts that are known. Adding one takes an entry here, and no code.

use super::headerless::{self, Numbers};
use Field::*;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Frame,
    Time,
    /// Each arena numbers its objects afresh.
    Arena,
    Id,
    /// A number, which is negative where the object is not known.
    SignedId,
    X,
    Y,
    Z,
    Width,
    Height,
    /// A detector's confidence, of any range.
    Score,
    /// The chance that the position is right.
    Likelihood,
    /// 0 where the position is the other program's prediction.
    Detected,
}

/// In headings, letter case and what is between the words do not count. `|` parts alternatives, the preferred one first.
pub(super) enum Header {
    /// Known by having the `signs`, and an x and a y. A `*` in a field's heading stands for the name of a series.
    Named { signs: &'static [&'static str], fields: &'static [(Field, &'static str)] },
    /// There is none: the fields are in this order, and the numbers have to show that they are these.
    Implied { fields: &'static [Field], fits: fn(&Numbers) -> bool },
}

/// Where the names are, when a row holds several series of positions: objects, or the parts of one.
#[derive(PartialEq)]
pub(super) enum SeriesNames {
    InHeadings,
    /// In the row above the header, each over the first of its columns. There are several.
    RowAbove,
    /// In the rows above that start with these words. The last has to be there.
    LabelledRows(&'static [&'static str]),
}

#[derive(PartialEq)]
pub(super) enum Frames {
    /// In a column of frames or of times.
    Column,
    /// The same, counted from 1.
    ColumnFromOne,
    /// A row a frame.
    Rows,
    /// Left of the positions: a number, or the path of a numbered image, in one column or in several.
    Index,
}

/// How a table says that an object is not there, as opposed to not labelled.
#[derive(PartialEq)]
pub(crate) enum Absence {
    EmptyPosition,
    /// Every frame counts as labelled, and every row has a position.
    NoRow,
    NotSaid,
}

pub(crate) struct Layout {
    pub name: &'static str,
    /// X and Y are the top-left corner of a box, in pixels from 1.
    pub has_corners: bool,
    pub absence: Absence,
    /// Too little marks it for it to be trusted as anything but the truth for `eval`.
    pub is_truth_only: bool,
    pub(super) header: Header,
    pub(super) series_names: SeriesNames,
    /// The series to read when none is asked for. Otherwise each is a track.
    pub(super) main_series: Option<&'static str>,
    pub(super) frames: Frames,
    /// Of times that name none. Empty if the program's user chooses it.
    pub(super) time_unit: &'static str,
    /// Where some rows have an id, the others are what the program's own tracker rejected.
    pub(super) lists_rejects: bool,
    /// The branches of a track that divides all have its id.
    pub(super) may_divide: bool,
    /// It writes some columns twice, and `inf` for what it did not see.
    pub(super) is_loosely_written: bool,
    /// It has no columns but those named here, and a table that has is something else.
    pub(super) has_no_other_columns: bool,
    /// It rounds its times to this many seconds, which would make a steady speed flicker.
    pub time_rounding_s: f64,
    /// None where tables of this layout come either way.
    pub y_points_up: Option<bool>,
}

const PLAIN: Layout = Layout {
    name: "plain",
    header: Header::Named {
        signs: &[],
        fields: &[
            (Frame, "frame|frames|frame_number|frame_index|frame_idx"),
            (Time, "t|time|seconds"),
            (Id, "track_id|id|track|particle|individual"),
            (X, "x|pos_x|position_x|x_position|xpos"),
            (Y, "y|pos_y|position_y|y_position|ypos"),
            (Z, "z|pos_z|position_z|z_position|zpos"),
            (Width, "w|width"),
            (Height, "h|height"),
        ],
    },
    has_corners: false,
    absence: Absence::EmptyPosition,
    is_truth_only: false,
    series_names: SeriesNames::InHeadings,
    main_series: None,
    frames: Frames::Column,
    time_unit: "s",
    lists_rejects: false,
    may_divide: false,
    is_loosely_written: false,
    has_no_other_columns: false,
    time_rounding_s: 0.0,
    y_points_up: None,
};

const OTHER_PROGRAM: Layout = Layout { absence: Absence::NotSaid, y_points_up: Some(false), ..PLAIN };

pub(super) const MOT_CHALLENGE: Layout = Layout {
    name: "MOTChallenge",
    header: Header::Implied {
        fields: &[Frame, SignedId, X, Y, Width, Height, Score],
        fits: headerless::is_mot_challenge,
    },
    has_corners: true,
    absence: Absence::NoRow,
    frames: Frames::ColumnFromOne,
    y_points_up: Some(false),
    ..PLAIN
};

/// Its own CSV. The blocks of its text export are not columns under a header, and have a reader of their own.
pub(super) const KINOVEA: Layout = Layout {
    name: "Kinovea",
    header: Header::Named { signs: &["time"], fields: &[(Time, "time"), (X, "*/x"), (Y, "*/y")] },
    time_unit: "",
    y_points_up: Some(true),
    time_rounding_s: 0.01,
    ..OTHER_PROGRAM
};

const NUMBERED_ANIMALS: &[(Field, &str)] = &[(Time, "seconds|time"), (X, "x*"), (Y, "y*")];
const IDTRACKER_AI: Layout = Layout {
    name: "idtracker.ai",
    header: Header::Named { signs: &["seconds|time", "x1", "seconds|x3"], fields: NUMBERED_ANIMALS },
    time_rounding_s: 0.001,
    ..OTHER_PROGRAM
};

const ONE_ANIMAL: &[(Field, &str)] = &[(Time, "seconds|time"), (X, "trajectories1"), (Y, "trajectories2")];
const UNTIMED_IDTRACKER_AI: Layout = Layout {
    header: Header::Named { signs: &["x1"], fields: NUMBERED_ANIMALS },
    frames: Frames::Rows,
    has_no_other_columns: true,
    ..IDTRACKER_AI
};

const ANIMAL_TA: Layout = Layout {
    name: "AnimalTA",
    header: Header::Named { signs: &["x_arena*"], fields: &[(Frame, "frame"), (Time, "time"), (X, "x_*"), (Y, "y_*")] },
    time_rounding_s: 0.01,
    ..OTHER_PROGRAM
};

const TREX_ID: (Field, &str) = (Id, "track_id|id|track|particle|individual");
/// Its plain X and Y are the head, which jumps to the tail when the posture is misread.
const TREX_X: (Field, &str) = (X, "x#wcentroid|x#centroid|x#pcentroid|x");
const TREX_Y: (Field, &str) = (Y, "y#wcentroid|y#centroid|y#pcentroid|y");
const TREX: Layout = Layout {
    name: "TRex",
    header: Header::Named {
        signs: &["frame", "missing|x#*"],
        fields: &[(Frame, "frame"), (Time, "time|time#centroid|t"), TREX_ID, TREX_X, TREX_Y],
    },
    is_loosely_written: true,
    ..OTHER_PROGRAM
};

const BOX_HEADINGS: &[(Field, &str)] = &[
    (Frame, "frame|frame_id|frame_number"),
    (SignedId, "track_id|id|object_id"),
    (X, "bb_left|bbox_left|left"),
    (Y, "bb_top|bbox_top|top"),
    (Width, "bb_width|bbox_width|width|w"),
    (Height, "bb_height|bbox_height|height|h"),
    (Score, "conf|confidence|score"),
];

/// The first that fits is taken.
pub(super) static LAYOUTS: [Layout; 23] = [
    Layout {
        name: "DeepLabCut",
        header: Header::Named { signs: &["coords"], fields: &[(X, "x"), (Y, "y"), (Likelihood, "likelihood")] },
        series_names: SeriesNames::LabelledRows(&["individuals", "bodyparts"]),
        frames: Frames::Index,
        ..OTHER_PROGRAM
    },
    Layout {
        name: "TrackMate",
        header: Header::Named {
            signs: &["position_t", "frame"],
            fields: &[
                (Frame, "frame"),
                (Time, "position_t"),
                (Id, "track_id"),
                (X, "position_x"),
                (Y, "position_y"),
                (Z, "position_z"),
            ],
        },
        time_unit: "frame",
        lists_rejects: true,
        may_divide: true,
        ..OTHER_PROGRAM
    },
    Layout {
        name: "Tracker",
        header: Header::Named { signs: &[], fields: &[(Frame, "frame"), (Time, "t"), (X, "x"), (Y, "y")] },
        series_names: SeriesNames::RowAbove,
        y_points_up: Some(true),
        ..OTHER_PROGRAM
    },
    Layout {
        name: "ToxTrac",
        header: Header::Named {
            signs: &["arena", "track", "label", "pos_x"],
            fields: &[
                (Frame, "frame"),
                (Time, "time"),
                (Arena, "arena"),
                (Id, "track"),
                (X, "pos_x"),
                (Y, "pos_y"),
                (Detected, "label"),
            ],
        },
        ..OTHER_PROGRAM
    },
    // Its time is rounded, and its timestamp exact.
    Layout {
        header: Header::Named {
            signs: &["frame", "timestamp", "missing|x#*"],
            fields: &[(Frame, "frame"), (Time, "timestamp"), TREX_ID, TREX_X, TREX_Y],
        },
        time_unit: "us",
        ..TREX
    },
    TREX,
    Layout {
        header: Header::Named {
            signs: &["arena", "ind"],
            fields: &[(Frame, "frame"), (Time, "time"), (Arena, "arena"), (Id, "ind"), (X, "x"), (Y, "y")],
        },
        ..ANIMAL_TA
    },
    // Its own x and y are places in the world, and mostly -1.
    Layout { header: Header::Named { signs: &["bb_left|conf"], fields: BOX_HEADINGS }, ..MOT_CHALLENGE },
    PLAIN,
    Layout { header: Header::Named { signs: &["width|bbox_width"], fields: BOX_HEADINGS }, ..MOT_CHALLENGE },
    Layout {
        name: "SLEAP",
        header: Header::Named {
            signs: &["frame_idx"],
            fields: &[(Frame, "frame_idx"), (Id, "track"), (X, "*.x"), (Y, "*.y")],
        },
        lists_rejects: true,
        ..OTHER_PROGRAM
    },
    Layout {
        name: "FastTrack",
        header: Header::Named {
            signs: &["xbody", "imagenumber"],
            fields: &[(Frame, "imagenumber"), (Id, "id"), (X, "x*"), (Y, "y*")],
        },
        main_series: Some("body"),
        ..OTHER_PROGRAM
    },
    Layout {
        name: "idTracker",
        // Without ProbId, X1, Y1, X2 and Y2 are more often the corners of a box.
        header: Header::Named { signs: &["probid1"], fields: &[(X, "x*"), (Y, "y*")] },
        frames: Frames::Rows,
        ..OTHER_PROGRAM
    },
    IDTRACKER_AI,
    // With a time and some other column, x1, y1, x2 and y2 are more often the corners of a box.
    Layout {
        header: Header::Named { signs: &["time", "x1"], fields: NUMBERED_ANIMALS },
        has_no_other_columns: true,
        ..IDTRACKER_AI
    },
    Layout { header: Header::Named { signs: &["seconds|time", "trajectories1"], fields: ONE_ANIMAL }, ..IDTRACKER_AI },
    Layout { header: Header::Named { signs: &["trajectories1"], fields: ONE_ANIMAL }, ..UNTIMED_IDTRACKER_AI },
    UNTIMED_IDTRACKER_AI,
    ANIMAL_TA,
    KINOVEA,
    Layout {
        name: "ToxTrac",
        header: Header::Implied { fields: &[Frame, Arena, Id, X, Y, Detected], fits: headerless::is_toxtrac },
        ..OTHER_PROGRAM
    },
    MOT_CHALLENGE,
    Layout {
        name: "OTB",
        header: Header::Implied { fields: &[X, Y, Width, Height], fits: headerless::is_otb },
        has_corners: true,
        frames: Frames::Rows,
        is_truth_only: true,
        ..OTHER_PROGRAM
    },
];
