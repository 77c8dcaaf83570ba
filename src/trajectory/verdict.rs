//! Whether a result can be trusted, and where not.

use serde::{Deserialize, Serialize};

/// What the evidence says of a run, or of one track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It can be used unseen.
    Good,
    /// A person should look.
    #[serde(other)]
    Check,
}

impl Verdict {
    pub(crate) fn text(verdict: Option<Self>) -> &'static str {
        verdict.map_or("unknown", |verdict| if verdict == Self::Good { "good" } else { "check" })
    }
}

/// A stretch of a track that may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Doubt {
    /// Its first frame.
    pub first: u64,
    /// Its last frame.
    pub last: u64,
    /// Why.
    pub reason: Reason,
    /// The id of another track that it concerns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other: Option<i64>,
    /// A person has looked, and these frames are right. It no longer counts.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub accepted: bool,
}

impl Reason {
    /// The positions may well be right, but the figures that come from the motion are not.
    pub(crate) fn is_misfit(self) -> bool {
        matches!(self, Self::Model | Self::Gravity | Self::Rate | Self::Camera | Self::Zones)
    }
}

impl Doubt {
    pub(crate) fn of(first: u64, last: u64, reason: Reason) -> Self {
        Self { first, last, reason, other: None, accepted: false }
    }
}

/// Why a stretch is in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reason {
    /// The track sits on the background.
    Background,
    /// It is probably on another object.
    Switch,
    /// The object is merged with something.
    Merged,
    /// It makes an impossible jump.
    Jump,
    /// The object is lost while something unexplained moves.
    Lost,
    /// It may have been swapped with another track.
    Swap,
    /// There are more or fewer objects than were asked for.
    Count,
    /// Something else is as likely to be the object.
    Rival,
    /// There is too little evidence either way.
    Weak,
    /// The motion model does not fit.
    Model,
    /// The flight contradicts the gravity that was given.
    Gravity,
    /// The frame rate was assumed, or changes during a flight.
    Rate,
    /// The camera moves in a way that is not known, so the scale and the zones do not hold.
    Camera,
    /// The zones or the trial do not fit this video.
    Zones,
    /// A reason that a later release wrote.
    #[serde(other)]
    Unknown,
}
