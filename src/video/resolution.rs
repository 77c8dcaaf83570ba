//! Finds the files whose resolution or pixel format changes part way. OpenCV freezes, garbles or crashes on them.

use super::probe::{self, Probe};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;

const PROBED_BYTES: usize = 1000;
/// A probe has changed if it differs by more than this, and a picture if more than this share of them have.
const CHANGED: (u8, f64) = (30, 0.02);

/// Looks for a cheap reason to ask ffprobe: a smaller frame lands in the top of the last, and garbles it at a stroke.
#[derive(Default)]
pub(super) struct AbruptChange {
    probes: Vec<u8>,
    last_row: Vec<u8>,
    usual_change: f64,
}

impl AbruptChange {
    pub fn is_in(&mut self, image: &Mat) -> Result<bool> {
        let bytes = image.data_bytes()?;
        let probes: Vec<u8> = bytes.iter().step_by((bytes.len() / PROBED_BYTES) | 1).copied().collect();
        let change = probes.iter().zip(&self.probes).filter(|(a, b)| a.abs_diff(**b) > CHANGED.0).count() as f64
            / probes.len() as f64;
        let last_row = &bytes[bytes.len() - bytes.len() / image.rows() as usize..];
        let is_abrupt =
            change > CHANGED.1 && (last_row == self.last_row || change > CHANGED.1 + 4.0 * self.usual_change);
        self.usual_change = if self.probes.is_empty() { 1.0 } else { change.max(self.usual_change / 2.0) };
        self.probes = probes;
        last_row.clone_into(&mut self.last_row);
        Ok(is_abrupt)
    }
}

/// How much of a file is decoded to look for another size.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Search {
    /// Only what is known already.
    Nothing,
    KeyFrames,
    /// VP9 and AV1 may change size at any frame.
    AllFrames,
}

#[derive(Clone)]
pub(super) enum Change {
    /// To this one, such as `640x480`.
    Size(String),
    PixelFormat,
}

/// How later frames differ from the first.
pub(super) fn change(file: Probe, search: Search) -> Option<Change> {
    static KNOWN: probe::Answers<(Search, Option<Change>)> = probe::Answers::new();
    let (searched, change) = KNOWN.get(file.path).unwrap_or((Search::Nothing, None));
    if change.is_some() || search <= searched {
        return change;
    }
    let forms = probe::frame_forms(file, search == Search::KeyFrames).unwrap_or_default();
    let other_size = forms.iter().map(|(size, _)| size).find(|size| **size != forms[0].0);
    let change = other_size.cloned().map(Change::Size).or((forms.len() > 1).then_some(Change::PixelFormat));
    if !file.is_stopped() {
        KNOWN.set(file.path, (search, change.clone()));
    }
    change
}
