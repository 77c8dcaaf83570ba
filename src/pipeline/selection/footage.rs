//! Passes over the frames, with any number of trackers on each.

use crate::pipeline::step::Tracker;
use crate::tracking::link::Linked;
use crate::video::{Frame, lower_priority};
use crate::vision::scene::{Comparison, Scene, View, Viewer};
use crate::vision::{FrameRecord, records_within};
use anyhow::{Context, Result};
use opencv::core::Mat;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::{Arc, mpsc};

/// How far the comparing of frames may run ahead of the trackers.
const QUEUE_PIXELS: f64 = 3e6;
/// Beside a pass over this many frames, giving memory back costs nothing.
const LONG_PASS: u64 = 5000;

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

    /// Pictures from all over the clip.
    fn samples(&mut self) -> Result<Vec<Mat>>;

    fn play(&mut self, frames: &Frames, visit: &mut Visit) -> Result<()>;
}

/// Is shown each frame, and may keep it.
pub(crate) type Visit<'a> = dyn FnMut(Arc<Frame>) -> Result<()> + Send + 'a;

/// Compares each frame with the scene, while another thread is shown the views of those before.
fn each_view(
    footage: &mut dyn Footage,
    scene: &Scene,
    frames: &Frames,
    earlier: &[FrameRecord],
    mut visit: impl FnMut(&View) -> Result<()> + Send,
) -> Result<()> {
    let queue = (QUEUE_PIXELS / scene.size.product()) as usize;
    let (compared, to_visit) = mpsc::sync_channel::<(Arc<Frame>, Comparison)>(queue);
    std::thread::scope(|scope| {
        let visitor = scope.spawn(move || {
            lower_priority();
            to_visit
                .into_iter()
                .try_for_each(|(frame, own)| visit(&own.view(scene, &frame.image, frame.index, frame.t)?))
        });
        let mut viewer = Viewer::new(scene);
        let played = footage.play(frames, &mut move |frame| {
            let comparison = viewer.compare_again(
                &frame.image,
                frame.t,
                records_within(earlier, &(frame.index..frame.index + 1)).first(),
            )?;
            compared.send((frame, comparison)).ok().context("the views are no longer taken")
        });
        visitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(played)
    })
}

/// What one pass gave.
pub(super) struct Pass {
    /// Of each tracker.
    pub results: Vec<Linked>,
    pub records: Vec<FrameRecord>,
}

/// Runs the trackers on the frames, and records those. `earlier` are the records of the first pass, if this is another.
pub(super) fn pass(
    footage: &mut dyn Footage,
    scene: &Scene,
    frames: &Frames,
    earlier: &[FrameRecord],
    mut trackers: Vec<Tracker>,
) -> Result<Pass> {
    let mut records = Vec::new();
    let span = frames.within(footage.span());
    // The heap would keep the samples' memory during the pass, and the trackers' after it, and both add to the peak.
    let release_memory = || (span.end - span.start > LONG_PASS).then(crate::files::release_freed_memory);
    release_memory();
    each_view(footage, scene, frames, earlier, |view| {
        // One alone is not worth handing to another thread.
        match &mut trackers[..] {
            [only] => only.step(view).map(drop)?,
            several => several.par_iter_mut().try_for_each(|tracker| tracker.step(view).map(drop))?,
        }
        records.push(FrameRecord::of(view));
        Ok(())
    })?;
    let results = trackers.into_par_iter().map(Tracker::finish).collect::<Result<_>>()?;
    release_memory();
    Ok(Pass { results, records })
}
