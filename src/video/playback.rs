//! The size and timing of an annotated video.

use super::clock::is_steady;
use super::input::Info;
use opencv::core::Size;
use std::path::PathBuf;

/// Ticks a second where the rate varies.
const FINE_CLOCK: u32 = 90_000;

/// How the source plays, which its annotated copy keeps.
pub(crate) struct Playback<'a> {
    pub info: &'a Info,
    /// The time of each frame to be written, from the start of the source.
    pub times: &'a [f64],
    /// The files to take sound and colour tags from, in order.
    pub container: &'a [PathBuf],
}

impl Playback<'_> {
    pub(super) fn fps(&self) -> f64 {
        match *self.times {
            [first, .., last] => (self.times.len() - 1) as f64 / (last - first),
            _ => self.info.fps,
        }
    }

    /// yuv420p needs even sides.
    pub(super) fn even_size(&self) -> Size {
        Size::new(self.info.width + self.info.width % 2, self.info.height + self.info.height % 2)
    }

    /// Ticks per second as a fraction. At a steady rate a tick is a frame, so that players see that rate.
    pub(super) fn clock(&self) -> (u32, u32) {
        let fps = self.fps();
        if !is_steady(self.times) || fps < 0.1 {
            return (if fps < 0.1 { 100 } else { FINE_CLOCK }, 1);
        }
        let drift_s = |rate: f64| (fps / rate - 1.0).abs() * self.times.len() as f64 / fps;
        let (whole, ntsc) = (fps.round(), (fps * 1.001).round());
        if drift_s(whole) < 1e-3 {
            (whole as u32, 1)
        } else if drift_s(ntsc / 1.001) < 1e-3 {
            (ntsc as u32 * 1000, 1001)
        } else {
            (FINE_CLOCK, 1)
        }
    }
}
