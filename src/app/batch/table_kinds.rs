//! The tables of a results folder that each input has rows of its own in.

use crate::output::export::events::{EVENT_COLUMNS, PAIR_COLUMNS};
use crate::output::export::totals;
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::groups;

/// With more tracks than this in an arena, pairs are only exported when they are asked for.
const MOST_PAIRED: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Table {
    Tracks,
    Bins,
    Events,
    Pairs,
}

impl Table {
    pub const ALL: [Self; 4] = [Self::Tracks, Self::Bins, Self::Events, Self::Pairs];

    /// Its name for `export --format`.
    pub fn format(self) -> &'static str {
        ["tracks", "bins", "events", "pairs"][self as usize]
    }

    /// Its name in the folder, and the ending of each input's share of it.
    pub fn name(self) -> String {
        format!("{}.csv", self.format())
    }

    /// Those that it always has.
    pub fn columns(self) -> Vec<String> {
        match self {
            Self::Tracks | Self::Bins => totals::columns(self == Self::Bins),
            Self::Events => EVENT_COLUMNS.map(String::from).into(),
            Self::Pairs => PAIR_COLUMNS.map(String::from).into(),
        }
    }

    /// What a folder needs to get it. None if every folder has it.
    pub fn condition(self) -> Option<String> {
        match self {
            Self::Tracks | Self::Events => None,
            Self::Bins => Some("run again with --bin to get one for these results".into()),
            Self::Pairs => Some(format!("it needs results with 2 to {MOST_PAIRED} tracks in an arena")),
        }
    }

    pub fn is_made_of(self, trajectory: &Trajectory) -> bool {
        match self {
            Self::Tracks | Self::Events => true,
            Self::Bins => trajectory.in_force("bin").is_some(),
            Self::Pairs => {
                groups(trajectory).iter().map(Vec::len).max().is_some_and(|most| (2..=MOST_PAIRED).contains(&most))
            }
        }
    }
}
