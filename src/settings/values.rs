//! The kinds of value that settings take, and how each is written.

use crate::math::geometry::Rect;
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::fmt::{self, Display};
use std::str::FromStr;

/// Beyond any picture, rate or noise, yet small enough to square and cube safely.
const LARGEST: f64 = 1e15;
const MOST_OBJECTS: usize = 100_000;
/// The densest plates have 48 columns.
const MOST_ARENAS_ACROSS: usize = 100;

macro_rules! named_choice {
    ($name:ident { $($(#[$mark:meta])* $variant:ident = $text:literal),+ }) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub(crate) enum $name { $($(#[$mark])* $variant),+ }

        impl $name {
            pub const NAMES: &[&str] = &[$($text),+];
        }

        impl FromStr for $name {
            type Err = anyhow::Error;
            fn from_str(text: &str) -> Result<Self> {
                match text.to_lowercase().replace("center", "centre").as_str() {
                    $($text => Ok(Self::$variant),)+
                    _ => bail!("choose one of {}", Self::NAMES.join(", ")),
                }
            }
        }

        impl Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str(Self::NAMES[*self as usize])
            }
        }
    };
}

named_choice!(Detector {
    #[default]
    Auto = "auto",
    Otsu = "otsu",
    Motion = "motion",
    Color = "color",
    Harris = "harris",
    Patch = "patch",
    Features = "features",
    Lines = "lines",
    Body = "body"
});
named_choice!(Model {
    #[default]
    Velocity = "velocity",
    Drift = "drift",
    Acceleration = "acceleration",
    Ballistic = "ballistic",
    Turn = "turn",
    Tethered = "tethered"
});
named_choice!(Polarity { #[default] Dark = "dark", Light = "light" });
named_choice!(BodyPart { #[default] Centre = "centre", Nose = "nose", Body = "body" });
named_choice!(Association { #[default] Nearest = "nearest", Pda = "pda" });

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Objects {
    Exactly(usize),
    Auto,
}

impl FromStr for Objects {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(count @ 1..=MOST_OBJECTS) => Ok(Self::Exactly(count)),
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => bail!("give a count from 1 to {MOST_OBJECTS}, or auto"),
        }
    }
}

impl Display for Objects {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exactly(count) => count.fmt(out),
            Self::Auto => out.write_str("auto"),
        }
    }
}

/// How the arenas are to be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arenas {
    Auto,
    Grid { columns: usize, rows: usize },
}

impl FromStr for Arenas {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        let count = |text: &str| text.trim().parse().ok().filter(|count| (1..=MOST_ARENAS_ACROSS).contains(count));
        match text.split_once(['x', 'X', '×']).and_then(|(columns, rows)| count(columns).zip(count(rows))) {
            Some((columns, rows)) => Ok(Self::Grid { columns, rows }),
            None if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            None => bail!("give auto, or COLUMNSxROWS such as 8x6, with up to {MOST_ARENAS_ACROSS} of each"),
        }
    }
}

impl Display for Arenas {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Auto => out.write_str("auto"),
            Self::Grid { columns, rows } => write!(out, "{columns}x{rows}"),
        }
    }
}

/// A place in a clip, or a length of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Moment {
    Frames(u64),
    Seconds(f64),
}

impl Moment {
    /// Containers round their timestamps to a millisecond.
    const SLACK_S: f64 = 6e-4;

    /// None where only the video can tell.
    fn order(self, other: Self) -> Option<std::cmp::Ordering> {
        match (self, other) {
            (Self::Frames(a), Self::Frames(b)) => Some(a.cmp(&b)),
            (Self::Seconds(a), Self::Seconds(b)) => a.partial_cmp(&b),
            _ => None,
        }
    }

    pub(super) fn is_after(self, other: Self) -> bool {
        self.order(other).is_some_and(|order| order.is_gt())
    }

    pub(super) fn is_within(self, from: Self, to: Self) -> bool {
        self.order(from).zip(self.order(to)).is_some_and(|(from, to)| from.is_ge() && to.is_le())
    }

    /// Where a frame lies relative to this moment.
    pub fn place(self, frame: u64, t: f64) -> std::cmp::Ordering {
        match self {
            Self::Frames(at) => frame.cmp(&at),
            Self::Seconds(at) if (t - at).abs() <= Self::SLACK_S => std::cmp::Ordering::Equal,
            Self::Seconds(at) => t.total_cmp(&at),
        }
    }

    pub fn seconds_at(self, fps: f64) -> f64 {
        match self {
            Self::Frames(frames) => frames as f64 / fps,
            Self::Seconds(seconds) => seconds,
        }
    }

    pub fn frames_at(self, fps: f64) -> u64 {
        match self {
            Self::Frames(frames) => frames,
            Self::Seconds(seconds) => (seconds * fps).round() as u64,
        }
    }
}

impl FromStr for Moment {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        let time = || -> Option<f64> {
            if let Some(milliseconds) = text.strip_suffix("ms") {
                return Some(not_negative(milliseconds).ok()? / 1000.0);
            }
            if let Some(seconds) = text.strip_suffix('s') {
                return not_negative(seconds).ok();
            }
            let parts: Vec<f64> = text.split(':').map(not_negative).collect::<Result<_>>().ok()?;
            let is_clock = matches!(parts.len(), 2 | 3) && parts[1..].iter().all(|&part| part < 60.0);
            is_clock
                .then(|| parts.iter().fold(0.0, |total, part| total * 60.0 + part))
                .filter(|&total| total <= LARGEST)
        };
        let moment = text.parse().ok().map(Self::Frames).or_else(|| time().map(Self::Seconds));
        moment.context("give a number of frames such as 45, or a time such as 1.5s or 1:30")
    }
}

impl Display for Moment {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Frames(frames) => write!(out, "{frames}"),
            Self::Seconds(seconds) => write!(out, "{seconds}s"),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TrialStart {
    Release,
    /// The first entry into the zone of this name.
    Zone(String),
    At(Moment),
}

impl TrialStart {
    pub(super) fn parse(text: &str) -> Self {
        let named = || if text.eq_ignore_ascii_case("release") { Self::Release } else { Self::Zone(text.into()) };
        text.parse().map_or_else(|_| named(), Self::At)
    }
}

impl Display for TrialStart {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Release => out.write_str("release"),
            Self::Zone(name) => name.fmt(out),
            Self::At(moment) => moment.fmt(out),
        }
    }
}

/// The direction of the x axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Axis {
    Through([f64; 2]),
    /// Anticlockwise.
    Degrees(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pivot {
    At([f64; 2]),
    Fitted,
}

/// Splits `[NAME=]VALUE`.
pub(super) fn named(text: &str) -> (Option<String>, &str) {
    text.rsplit_once('=').map_or((None, text), |(name, value)| (Some(name.trim().into()), value.trim()))
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() <= LARGEST)
}

pub(super) fn not_negative(text: &str) -> Result<f64> {
    number(text).filter(|&value| value >= 0.0).context("give a number from 0 to 1e15")
}

pub(crate) fn positive(text: &str) -> Result<f64> {
    number(text).filter(|&value| value >= 1.0 / LARGEST).context("give a number above 0, up to 1e15, such as 12.5")
}

/// A length of time that is not zero.
pub(crate) fn duration(text: &str) -> Result<Moment> {
    let length = text.parse()?;
    ensure!(length != Moment::Frames(0) && length != Moment::Seconds(0.0), "give a length above 0, such as 60s");
    Ok(length)
}

/// A frame rate, also as a fraction such as 30000/1001.
pub(super) fn rate(text: &str) -> Result<f64> {
    let (frames, seconds) = text.split_once('/').unwrap_or((text, "1"));
    let rate = number(frames).zip(number(seconds)).map(|(frames, seconds)| frames / seconds);
    rate.filter(|rate| (1e-6..=1e8).contains(rate)).context("give frames per second, from 1e-6 to 1e8, such as 29.97")
}

pub(super) fn number_list(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(number).collect()
}

pub(super) fn numbers<const N: usize>(text: &str, form: &str) -> Result<[f64; N]> {
    number_list(text).and_then(|list| list.try_into().ok()).ok_or_else(|| anyhow!("give {N} numbers, as {form}"))
}

pub(super) fn rect(text: &str) -> Result<Rect> {
    let [left, top, width, height] = numbers(text, "LEFT,TOP,WIDTH,HEIGHT")?;
    Ok(Rect { left, top, width, height })
}

pub(super) fn filled_rect(text: &str) -> Result<Rect> {
    let rect = rect(text)?;
    ensure!(rect.size().min() > 0.0, "the width and the height must be above 0");
    Ok(rect)
}

pub(super) fn switch(text: &str) -> Result<bool> {
    text.to_lowercase().parse().ok().context("give true or false")
}

/// The shades that things of these colours have on video, which are duller than a screen's.
const COLORS: [(&str, [u8; 3]); 12] = [
    ("red", [200, 30, 35]),
    ("orange", [240, 130, 30]),
    ("yellow", [230, 215, 45]),
    ("green", [45, 170, 75]),
    ("cyan", [40, 190, 210]),
    ("blue", [35, 70, 200]),
    ("purple", [130, 50, 170]),
    ("magenta", [215, 40, 190]),
    ("pink", [245, 130, 170]),
    ("brown", [120, 75, 40]),
    ("white", [245, 245, 245]),
    ("black", [15, 15, 15]),
];

pub(super) fn color(text: &str) -> Result<[u8; 3]> {
    let named = COLORS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, color)| color);
    let digits = text.strip_prefix('#').unwrap_or(text);
    let hex = u32::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 6).map(|value| {
        let [_, red, green, blue] = value.to_be_bytes();
        [red, green, blue]
    });
    let listed =
        || text.split(',').map(|part| part.trim().parse::<u8>().ok()).collect::<Option<Vec<u8>>>()?.try_into().ok();
    named.or(hex).or_else(listed).with_context(|| {
        format!("give #RRGGBB, R,G,B from 0 to 255, or one of {}", COLORS.map(|(name, _)| name).join(", "))
    })
}
