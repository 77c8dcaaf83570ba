//! The one frame loop: a clip that is open for tracking, and plays its region of interest on demand.

use super::roi::Roi;
use super::watch::{Event, Watch};
use crate::alignment::ScenePicture;
use crate::pipeline::selection::{Footage, Frames, Visit};
use crate::settings::{Moment, Settings};
use crate::video::{Ending, Frame, Info, Purpose, Seeker, Source};
use anyhow::{Context, Result};
use opencv::core::Mat;
use opencv::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// How long a clip is taken to be until it is known.
const ASSUMED_FRAMES: u64 = 300;
/// A common file has no second key frame before this one, so no seek could shorten the way there.
const EARLY_FRAMES: u64 = 250;

pub(super) struct Clip<'a> {
    pub info: Info,
    pub roi: Roi,
    pub fingerprint: Option<String>,
    /// Once the samples have been taken.
    pub scene: Option<ScenePicture>,
    input: &'a Path,
    settings: &'a Settings,
    watch: Watch<'a>,
    span: Range<u64>,
    /// The first pass reads the file in order, which settles its times and finds any damage.
    source: Option<Source<'a>>,
    ending: Option<Ending>,
    seeker: Option<Seeker<'a>>,
    /// All the frames of a clip that is short enough, so that no later pass has to decode them.
    held: Vec<Arc<Frame>>,
    /// A marked frame and the samples, if they were fetched ahead.
    marked: Option<Frame>,
    samples: Option<Vec<Mat>>,
}

impl<'a> Clip<'a> {
    pub fn open(input: &'a Path, settings: &'a Settings, watch: Watch<'a>) -> Result<Self> {
        settings.check()?;
        let source = Source::open_for(Purpose::Tracking, input, settings, watch.stop)?;
        let roi = Roi::new(settings, &source.info).with_context(|| input.display().to_string())?;
        let (info, fingerprint, first) = (source.info.clone(), source.fingerprint(), source.peek()?.index);
        let span = first..first.saturating_add(source.expected_left().unwrap_or(ASSUMED_FRAMES));
        Ok(Self {
            info,
            roi,
            fingerprint,
            scene: None,
            input,
            settings,
            watch,
            span,
            source: Some(source),
            ending: None,
            seeker: None,
            held: Vec::new(),
            marked: None,
            samples: None,
        })
    }

    pub fn seeker(&mut self) -> Result<&mut Seeker<'a>> {
        let Self { input, settings, watch, .. } = *self;
        let seeker = match (self.seeker.take(), &self.ending) {
            (Some(seeker), _) => seeker,
            (None, Some(ending)) => Seeker::after_pass(input, settings, watch.stop, ending)?,
            (None, None) => Seeker::open_for(Purpose::Tracking, input, settings, watch.stop)?,
        };
        Ok(self.seeker.insert(seeker))
    }

    /// Fetches a marked frame, and takes the samples in the meantime. False if the frame is not known to be tracked.
    pub fn fetch_marked(&mut self, index: u64) -> Result<bool> {
        let Self { input, settings, watch: Watch { stop, report }, .. } = *self;
        if let Some(source) = &mut self.source
            && !source.hold_if_short()?
            && self.span.contains(&index)
        {
            report(Event::Stage("looking", None));
            let fetch = || decode_one_frame(input, settings, stop, index);
            // There is no memory for two decoders of large pictures.
            (self.marked, self.samples) = if self.info.is_large() {
                (fetch(), None)
            } else {
                let mut frame = None;
                let samples = std::thread::scope(|scope| {
                    scope.spawn(|| frame = fetch());
                    source.samples()
                });
                (frame, Some(samples?))
            };
        }
        Ok(self.decoded(index).is_some())
    }

    fn decoded(&self, index: u64) -> Option<&Frame> {
        self.marked.as_ref().filter(|frame| frame.index == index).or_else(|| self.source.as_ref()?.decoded(index))
    }

    pub fn finish(self) -> Result<Ending> {
        self.ending.or(self.source.map(Source::finish)).context("the video was not read")
    }
}

impl Footage for Clip<'_> {
    fn span(&self) -> Range<u64> {
        self.span.clone()
    }

    fn is_stopped(&self) -> bool {
        self.watch.is_stopped()
    }

    fn make_room(&self, arenas: usize) -> Result<()> {
        super::capacity::check_memory(self.settings, self.span.end - self.span.start, arenas)
    }

    fn samples(&mut self) -> Result<Vec<Mat>> {
        (self.watch.report)(Event::Stage("looking", None));
        let source = self.source.as_mut().context("the samples are taken before the frames are played")?;
        let cropped = |sample| Ok(self.roi.cropped(&sample)?.unwrap_or(sample));
        let samples = self.samples.take().map_or_else(|| source.samples(), Ok)?;
        self.scene = Some(ScenePicture::of_samples(&samples)?);
        samples.into_iter().map(cropped).collect()
    }

    fn play(&mut self, frames: &Frames, visit: &mut Visit) -> Result<()> {
        let (roi, report, range) = (self.roi.clone(), self.watch.report, frames.within(self.span()));
        let mut show = |frame: Arc<Frame>| {
            report(Event::Frame);
            visit(frame)
        };
        let mut lent = VecDeque::new();
        if let Some(mut source) = self.source.take_if(|_| matches!(frames, Frames::All)) {
            report(Event::Stage("tracking", source.expected_left()));
            let holds = source.is_held();
            source.each_frame(|frame| {
                let frame = lend(frame, &roi, &mut lent)?;
                self.held.extend(holds.then(|| frame.clone()));
                show(frame)
            })?;
            self.span.end = (self.ending.insert(source.finish()).times.len() as u64).max(self.span.start);
            return Ok(());
        }
        if range.end > range.start + 1 {
            report(Event::Stage("checking", Some(range.end - range.start)));
        } else if let Some(frame) = range.clone().find_map(|index| self.decoded(index)) {
            return show(lend(&mut Frame { image: frame.image.try_clone()?, ..*frame }, &roi, &mut lent)?);
        }
        let held = self.held.iter().filter(|frame| range.contains(&frame.index) && !self.watch.is_stopped());
        let mut show_decoded = |frame: &mut Frame| show(lend(frame, &roi, &mut lent)?);
        match (frames, self.held.is_empty()) {
            _ if self.is_stopped() && self.ending.is_some() => {}
            (Frames::Backwards(_), false) => held.rev().cloned().try_for_each(show)?,
            (_, false) => held.cloned().try_for_each(show)?,
            (Frames::Backwards(_), true) => self.seeker()?.each_frame_backwards(range, &mut show_decoded)?,
            (_, true) => self.seeker()?.each_frame(range, &mut show_decoded)?,
        }
        if let Some(ending) = self.ending.as_mut().filter(|_| self.watch.is_stopped()) {
            ending.complete = false;
        }
        Ok(())
    }
}

/// With a decoder of its own. None if the frame cannot be read, or is not among those that are tracked.
fn decode_one_frame(input: &Path, settings: &Settings, stop: &AtomicBool, index: u64) -> Option<Frame> {
    if index < EARLY_FRAMES {
        let settings = Settings { start: Some(Moment::Frames(index)), ..settings.clone() };
        return Source::open_for(Purpose::Tracking, input, &settings, stop).ok()?.into_first();
    }
    let seeker = Seeker::open_for(Purpose::Tracking, input, settings, stop).ok()?;
    seeker.range(settings.start, settings.end).contains(&index).then(|| seeker.into_frame(index))?
}

/// A frame's region of interest. A whole picture is not copied, but exchanged for one that was `lent` and is free again.
fn lend(frame: &mut Frame, roi: &Roi, lent: &mut VecDeque<Arc<Frame>>) -> Result<Arc<Frame>> {
    if let Some(image) = roi.cropped(&frame.image)? {
        return Ok(Arc::new(Frame { image, ..*frame }));
    }
    let is_free = lent.front().is_some_and(|oldest| Arc::strong_count(oldest) == 1);
    let spare = is_free.then(|| Arc::into_inner(lent.pop_front()?)).flatten().map(|old| old.image);
    let shared = Arc::new(Frame { image: std::mem::replace(&mut frame.image, spare.unwrap_or_default()), ..*frame });
    lent.push_back(shared.clone());
    Ok(shared)
}
