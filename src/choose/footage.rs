//! Passes over the frames, with any number of trackers on each.

use crate::detect::PaletteSamples;
use crate::measurement::Sighting;
use crate::scene::{Scene, Viewer};
use crate::settings::Objects;
use crate::track::Linked;
use crate::tracker::Tracker;
use crate::verify::FrameRecord;
use crate::video::Frame;
use anyhow::Result;
use opencv::core::Mat;
use std::ops::Range;

/// In how many frames of a pass colours are sampled, and of how many things in each.
const COLOUR_FRAMES: u64 = 24;
const MOST_COLOURS: usize = 10;

#[derive(Clone)]
pub(crate) enum Frames {
    /// All that were asked for.
    All,
    Forwards(Range<u64>),
    Backwards(Range<u64>),
}

impl Frames {
    /// `all` are those that were asked for.
    pub fn within(&self, all: Range<u64>) -> Range<u64> {
        match self {
            Self::All => all,
            Self::Forwards(frames) | Self::Backwards(frames) => frames.clone(),
        }
    }
}

/// The frames of a clip, which can be gone through more than once.
pub(crate) trait Footage {
    /// The frames that were asked for. Their end is a guess until all have been played.
    fn span(&self) -> Range<u64>;

    /// The user has asked for the run to wind up, so no more frames will be played.
    fn is_stopped(&self) -> bool;

    /// Fails if the tracks of these many arenas will not fit in memory.
    fn make_room(&self, _arenas: usize) -> Result<()> {
        Ok(())
    }

    /// Pictures from all over these frames.
    fn samples(&mut self, frames: &Frames) -> Result<Vec<Mat>>;

    fn play(&mut self, frames: &Frames, visit: &mut (dyn FnMut(&Frame) -> Result<()> + Send)) -> Result<()>;
}

/// What one pass gave.
pub(super) struct Pass {
    /// Of each tracker.
    pub results: Vec<Linked>,
    pub records: Vec<FrameRecord>,
    /// The colours of what the first tracker saw, in frames spread over the pass.
    pub colours: Vec<(Sighting, PaletteSamples)>,
}

/// Runs each tracker on its own part of the frames, and records them all.
pub(super) fn pass(
    footage: &mut dyn Footage,
    scene: &Scene,
    frames: &Frames,
    mut trackers: Vec<(Tracker, Range<u64>)>,
) -> Result<Pass> {
    let (mut viewer, mut records, mut colours) = (Viewer::new(scene), Vec::new(), Vec::new());
    let span = frames.within(footage.span());
    let stride = (span.end - span.start).div_ceil(COLOUR_FRAMES).max(1) as usize;
    let keeps_colours = scene.options.objects == Objects::Exactly(1) && !matches!(frames, Frames::Backwards(_));
    footage.play(frames, &mut |frame| {
        let view = viewer.look(&frame.image, frame.index, frame.t)?;
        for (index, (tracker, _)) in trackers.iter_mut().enumerate().filter(|(_, (_, own))| own.contains(&frame.index))
        {
            let found = tracker.step(&view)?;
            if keeps_colours && index == 0 && records.len().is_multiple_of(stride) && span.contains(&frame.index) {
                let sighting = |measurement| Sighting { frame: frame.index, t: frame.t, measurement };
                colours.extend(
                    found.iter().take(MOST_COLOURS).map(|seen| (sighting(*seen), PaletteSamples::of(&view, seen))),
                );
            }
        }
        records.push(FrameRecord::of(&view));
        Ok(())
    })?;
    let results = trackers.into_iter().map(|(tracker, _)| tracker.finish()).collect::<Result<_>>()?;
    Ok(Pass { results, records, colours })
}
