//! Whether something will fit in the memory, asked before it is made. Running out is a crash.

use crate::platform::{address_space_left, memory_bytes};
use anyhow::{Result, ensure};

/// Under a limit, threads' stacks and heaps that are only reserved count too, and get the rest.
const USABLE_SHARE: f64 = 0.8;

/// The memory that can be had from now on.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub bytes: u64,
    /// It is set by `ulimit`, and not by the machine.
    pub is_limited: bool,
}

impl Room {
    pub fn now() -> Self {
        let (machine, left) = (memory_bytes(), address_space_left().map(|left| (USABLE_SHARE * left as f64) as u64));
        let limited = left.filter(|&left| left < machine);
        Self { bytes: limited.unwrap_or(machine), is_limited: limited.is_some() }
    }

    /// `what` is in the plural, as in `500 points`.
    pub fn check(self, needed: u64, what: &str, advice: &str) -> Result<()> {
        let (needed_text, room_text) = (size_text(needed), size_text(self.bytes));
        let room = if self.is_limited { format!("ulimit leaves {room_text}") } else { format!("there is {room_text}") };
        ensure!(
            needed <= self.bytes,
            "this run will not fit: {what} need {needed_text} of memory, and {room}; {advice}"
        );
        Ok(())
    }
}

pub(crate) fn size_text(bytes: u64) -> String {
    if bytes < 1_000_000_000 {
        format!("{} MB", bytes.div_ceil(1_000_000))
    } else {
        format!("{:.1} GB", bytes as f64 / 1e9)
    }
}
