//! Finds out whether a file that decoded is whole.

use super::probe;
use std::fs::File;
use std::io::Read;
use std::path::Path;

#[derive(Debug, PartialEq)]
pub(super) enum Damage {
    CutShort,
    Corrupt,
    /// OpenCV repeats the last frame of the old size from here on.
    Resized {
        frame: u64,
        size: String,
    },
}

pub(super) struct Reading {
    pub frames: u64,
    pub reached_end: bool,
    /// FFmpeg logged errors meanwhile, perhaps about another file.
    pub saw_errors: bool,
    /// The last frame is well before the end that the header promises.
    pub ended_early: bool,
}

pub(super) fn examine(path: &Path, reading: &Reading) -> Option<Damage> {
    if reading.reached_end && riff_is_short(path).unwrap_or(false) {
        return Some(Damage::CutShort);
    }
    if !reading.saw_errors {
        return None;
    }
    let mut says_cut = false;
    if let Some(decoded) = probe::decode(path, (!reading.reached_end).then_some(reading.frames)) {
        if let Some((frame, size)) = decoded.resized {
            return Some(Damage::Resized { frame, size });
        }
        if decoded.errors.trim().is_empty() {
            return None;
        }
        says_cut = ["partial file", "ended prematurely", "runcat"].iter().any(|sign| decoded.errors.contains(sign));
    }
    Some(if reading.reached_end && (says_cut || reading.ended_early) { Damage::CutShort } else { Damage::Corrupt })
}

/// An AVI cut between two frames decodes without a complaint, but its header still has the full length.
fn riff_is_short(path: &Path) -> std::io::Result<bool> {
    let mut file = File::open(path)?;
    let mut header = [0; 8];
    file.read_exact(&mut header)?;
    let [b'R', b'I', b'F', b'F', length @ ..] = header else { return Ok(false) };
    let promised = u32::from_le_bytes(length);
    Ok(promised != u32::MAX && u64::from(promised) > file.metadata()?.len())
}
