//! The one frame loop: a clip that is open for tracking, and plays its region of interest on demand.

use super::roi::Roi;
use super::watch::{Event, Watch};
use crate::choose::{Footage, Frames};
use crate::settings::Settings;
use crate::video::{Ending, Frame, Info, Seeker, Source};
use anyhow::{Context, Result};
use opencv::core::Mat;
use std::ops::Range;
use std::path::Path;

/// How long a clip is taken to be until it is known, and how many samples a part of it gets.
const ASSUMED_FRAMES: u64 = 300;
const PART_SAMPLES: u64 = 15;

pub(super) struct Clip<'a> {
    pub info: Info,
    pub roi: Roi,
    pub fingerprint: Option<String>,
    input: &'a Path,
    settings: &'a Settings,
    watch: Watch<'a>,
    span: Range<u64>,
    /// The first pass reads the file in order, which settles its times and finds any damage.
    source: Option<Source<'a>>,
    ending: Option<Ending>,
    seeker: Option<Seeker<'a>>,
}

impl<'a> Clip<'a> {
    pub fn open(input: &'a Path, settings: &'a Settings, watch: Watch<'a>) -> Result<Self> {
        settings.check()?;
        let source = Source::open(input, settings, watch.stop)?;
        let roi = Roi::new(settings, &source.info).with_context(|| input.display().to_string())?;
        let (info, fingerprint, first) = (source.info.clone(), source.fingerprint(), source.peek()?.index);
        let span = first..first.saturating_add(source.expected_left().unwrap_or(ASSUMED_FRAMES));
        Ok(Self {
            info,
            roi,
            fingerprint,
            input,
            settings,
            watch,
            span,
            source: Some(source),
            ending: None,
            seeker: None,
        })
    }

    pub fn seeker(&mut self) -> Result<&mut Seeker<'a>> {
        let Self { input, settings, watch, .. } = *self;
        let seeker = match (self.seeker.take(), &self.ending) {
            (Some(seeker), _) => seeker,
            (None, Some(ending)) => Seeker::after_pass(input, settings, watch.stop, ending)?,
            (None, None) => Seeker::open(input, settings, watch.stop)?,
        };
        Ok(self.seeker.insert(seeker))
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

    fn samples(&mut self, frames: &Frames) -> Result<Vec<Mat>> {
        (self.watch.report)(Event::Stage("looking", None));
        let samples = match (frames, &mut self.source) {
            (Frames::All, Some(source)) => source.samples()?,
            _ => {
                let Range { start, end } = frames.within(self.span());
                let most = PART_SAMPLES.min(self.info.most_samples() as u64);
                let (seeker, mut samples) = (self.seeker()?, Vec::new());
                for index in (start..end).step_by((end - start).div_ceil(most).max(1) as usize) {
                    // A frame that cannot be read is one sample fewer.
                    let _ = seeker.each_frame(index..index + 1, |frame| {
                        samples.push(std::mem::take(&mut frame.image));
                        Ok(())
                    });
                }
                samples
            }
        };
        samples.into_iter().map(|sample| Ok(self.roi.cropped(&sample)?.unwrap_or(sample))).collect()
    }

    fn play(&mut self, frames: &Frames, visit: &mut (dyn FnMut(&Frame) -> Result<()> + Send)) -> Result<()> {
        let (roi, report, range) = (self.roi.clone(), self.watch.report, frames.within(self.span()));
        let mut show = |frame: &Frame| {
            report(Event::Frame);
            match roi.cropped(&frame.image)? {
                Some(image) => visit(&Frame { image, ..*frame }),
                None => visit(frame),
            }
        };
        if let Some(mut source) = self.source.take_if(|_| matches!(frames, Frames::All)) {
            report(Event::Stage("tracking", source.expected_left()));
            source.each_frame(|frame| show(frame))?;
            self.span.end = (self.ending.insert(source.finish()).times.len() as u64).max(self.span.start);
            return Ok(());
        }
        if let Some(source) = self.source.as_ref().filter(|_| range == (self.span.start..self.span.start + 1)) {
            return show(source.peek()?);
        }
        if range.end > range.start + 1 {
            report(Event::Stage("checking", Some(range.end - range.start)));
        }
        match frames {
            _ if self.is_stopped() && self.ending.is_some() => {}
            Frames::Backwards(_) => self.seeker()?.each_frame_backwards(range, |frame| show(frame))?,
            _ => self.seeker()?.each_frame(range, |frame| show(frame))?,
        }
        if let Some(ending) = self.ending.as_mut().filter(|_| self.watch.is_stopped()) {
            ending.complete = false;
        }
        Ok(())
    }
}
