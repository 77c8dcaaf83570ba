//! Looks at frames from all over the clip, to choose a cue and to learn what its objects are like.

use super::intensity::{Intensity, Scale};
use super::motion::Motion;
use super::segment::{Cue, Segmenter};
use super::{BlobOptions, Blobs, Findings, MOST_CANDIDATES, shrunk};
use crate::measurement::Measurement;
use crate::raster::Histogram;
use crate::raster::{Coarse, Grey, Picture, luma};
use crate::scene::Background;
use crate::scene::Camera;
use crate::settings::{Detector, Objects, Polarity};
use crate::statistics::{best_by, median, quantile};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;

/// The whole frame is searched at no more than this many pixels.
const COARSE_PIXELS: usize = 140_000;
/// Less is a speck of noise.
const LEAST_AREA: f64 = 5.0;
/// With more noise than this, in grey levels, detail is traded for calm.
const GRAINY: u8 = 6;
const MOST_PLACES: usize = 5000;
const CENSUS_SAMPLES: usize = 20;

/// The blobs of the samples.
pub(crate) struct Census {
    /// Without the specks.
    pub samples: Vec<Vec<Measurement>>,
    pub typical: Option<Measurement>,
}

impl Census {
    fn take(samples: &[Mat], cue: &mut dyn Cue, segmenter: &Segmenter, factor: usize) -> Result<Self> {
        let mut found = Vec::new();
        for sample in samples.iter().step_by(samples.len().div_ceil(CENSUS_SAMPLES)) {
            let picture = Picture::of(sample)?;
            let blobs = segmenter.blobs(cue, picture, &Coarse::of(picture, factor))?;
            found.push(
                blobs
                    .into_iter()
                    .map(|blob| blob.measurement)
                    .filter(|seen| seen.area >= LEAST_AREA)
                    .collect::<Vec<_>>(),
            );
        }
        // The median by weight: specks are many, but weigh nothing.
        let mut all: Vec<Measurement> = found.iter().flatten().copied().collect();
        all.sort_by(|a, b| a.area.total_cmp(&b.area));
        let mut left = all.iter().map(Measurement::prominence).sum::<f64>() / 2.0;
        let typical = all.iter().copied().find(|seen| {
            left -= seen.prominence();
            left <= 0.0
        });
        let typical = typical.map(|middle| {
            let peers = all.iter().filter(|seen| (seen.area / middle.area).ln().abs() < 0.4);
            let strength = quantile(peers.clone().map(|seen| seen.strength), 0.6).unwrap_or(middle.strength);
            Measurement {
                area: middle.area,
                ..*best_by(peers, |seen| -(seen.strength - strength).abs()).unwrap_or(&middle)
            }
        });
        for sample in &mut found {
            sample.retain(|seen| {
                typical.is_some_and(|typical| seen.area > 0.08 * typical.area && seen.strength > 0.4 * typical.strength)
            });
            sample.sort_by(|a, b| b.area.total_cmp(&a.area));
        }
        Ok(Self { samples: found, typical })
    }

    /// Objects touch and hide, so the fuller samples tell how many there are.
    pub fn most_at_once(&self) -> usize {
        let counts = self.samples.iter().map(|sample| sample.len() as f64);
        (quantile(counts, 0.85).unwrap_or(0.0) as usize).max(usize::from(self.typical.is_some()))
    }

    /// The area below which a blob is none of the objects.
    fn least_area(&self, objects: Objects) -> f64 {
        let typical = self.typical.map_or(0.0, |typical| typical.area);
        let smallest = match objects {
            Objects::Exactly(1) => return LEAST_AREA,
            Objects::Exactly(count) => {
                median(self.samples.iter().filter_map(|sample| Some(sample.get(count - 1)?.area)))
            }
            Objects::Auto => None,
        };
        (0.15 * typical).min(0.4 * smallest.unwrap_or(typical)).max(LEAST_AREA)
    }
}

/// The usual difference between two samples that blurring takes away, which a shift or a change of light does not have.
fn grain(samples: &[Mat], factor: usize) -> Result<u8> {
    let [a, b] = [samples.len() / 2, samples.len() - 1]
        .map(|index| Picture::of(&samples[index]).map(|picture| Coarse::of(picture, factor).mapped(luma)));
    let (mut change, b) = (a?, b?);
    change.data.iter_mut().zip(b.data).for_each(|(a, b)| *a = (128 + i16::from(*a) - i16::from(b)).clamp(0, 255) as u8);
    Ok(Histogram::of(change.median(5)?.data.iter().zip(&change.data).map(|(calm, raw)| calm.abs_diff(*raw)))
        .quantile(0, 0.5))
}

struct Survey<'a> {
    samples: Vec<Mat>,
    options: &'a BlobOptions,
    segmenter: Segmenter,
    factor: usize,
    findings: Findings,
    stabiliser: Option<(Box<super::Stabiliser>, Mat)>,
}

impl Blobs {
    /// A detector for the clip that these samples come from. There must be at least one.
    pub fn survey(samples: Vec<Mat>, options: &BlobOptions) -> Result<(Self, Findings)> {
        let is_lone = options.objects == Objects::Exactly(1);
        let factor = Coarse::factor_for(Picture::of(&samples[0])?, COARSE_PIXELS);
        let is_grainy = grain(&samples, factor)? > GRAINY;
        let factor = if is_grainy { Coarse::factor_for(Picture::of(&samples[0])?, COARSE_PIXELS / 8) } else { factor };
        let segmenter = Segmenter {
            blur: if is_grainy { 5 } else { 3 },
            allowed: options.mask.as_ref().map(Grey::from_mat).transpose()?,
            most_places: if is_lone && options.min_area.or(options.max_area).is_none() {
                MOST_CANDIDATES
            } else {
                MOST_PLACES
            },
            // Half the peak is where a blurred edge truly lies. People in a crowd have parts far fainter than their starkest.
            peak_share: if options.objects == Objects::Auto { 0.3 } else { 0.45 },
            bridge: 0.0,
            is_lone,
            least_area: options.min_area.unwrap_or(LEAST_AREA),
        };
        let findings =
            Findings { camera_is_still: true, polarity: options.polarity, color: options.color, ..Findings::default() };
        let mut survey = Survey { samples, options, segmenter, factor, findings, stabiliser: None };
        let mut cue = survey.choose()?;
        let census = survey.census(cue.as_mut())?;
        let Survey { mut segmenter, mut findings, stabiliser, .. } = survey;
        let usual_area = census.typical.map_or(f64::INFINITY, |typical| typical.area);
        segmenter.least_area = options.min_area.unwrap_or_else(|| census.least_area(options.objects));
        if options.objects == Objects::Auto && census.typical.is_some() {
            segmenter.bridge = 0.06 * usual_area.sqrt();
        }
        (findings.least_area, findings.census) = (segmenter.least_area, census.samples.concat());
        let blobs = Self {
            cue,
            areas: segmenter.least_area..=options.max_area.unwrap_or(f64::INFINITY),
            segmenter,
            stabiliser,
            objects: options.objects,
            usual_area,
            coarse: Coarse { factor, ..Coarse::default() },
            steady: Mat::default(),
        };
        Ok((blobs, findings))
    }
}

impl Survey<'_> {
    fn census(&self, cue: &mut dyn Cue) -> Result<Census> {
        Census::take(&self.samples, cue, &self.segmenter, self.factor)
    }

    fn plain(&self, scale: Scale) -> Intensity {
        Intensity::new(scale, self.segmenter.allowed.as_ref().map(|allowed| shrunk(allowed, self.factor)))
    }

    fn choose(&mut self) -> Result<Box<dyn Cue>> {
        match (self.options.detector, self.options.color) {
            (Detector::Otsu, _) => self.by_brightness(""),
            (Detector::Auto | Detector::Color, Some(color)) => Ok(self.by_colour(color, "that colour was given")),
            (Detector::Color, None) => {
                let (_, census) = self.against_background(&Camera::Still)?;
                match census.typical.map(|typical| typical.look.mean()) {
                    Some(seen) => Ok(self.by_colour(
                        [seen.z, seen.y, seen.x].map(|level| level as u8),
                        "that is the colour of what moves",
                    )),
                    None => {
                        Ok(self.by_colour(self.most_vivid()?.0, "nothing moves, and that is the most vivid colour"))
                    }
                }
            }
            _ => self.by_motion(),
        }
    }

    fn by_brightness(&mut self, because: &str) -> Result<Box<dyn Cue>> {
        let views = self
            .samples
            .iter()
            .step_by(4)
            .map(|sample| Ok(Coarse::of(Picture::of(sample)?, self.factor)))
            .collect::<Result<Vec<_>>>()?;
        let clarity =
            |&polarity: &Polarity| views.iter().map(|view| self.plain(Scale::Brightness(polarity)).clarity(view)).sum();
        let polarity =
            self.options.polarity.or_else(|| best_by([Polarity::Dark, Polarity::Light], clarity)).unwrap_or_default();
        (self.findings.detector, self.findings.polarity) = (Detector::Otsu, Some(polarity));
        self.findings.reason = format!("{because}following what is {polarity} against the rest");
        Ok(Box::new(self.plain(Scale::Brightness(polarity))))
    }

    fn by_colour(&mut self, [red, green, blue]: [u8; 3], because: &str) -> Box<dyn Cue> {
        (self.findings.detector, self.findings.color) = (Detector::Color, Some([red, green, blue]));
        self.findings.reason = format!("following #{red:02x}{green:02x}{blue:02x}, since {because}");
        Box::new(self.plain(Scale::Colour([blue, green, red])))
    }

    /// The colour, as red, green and blue, and whether it is far more vivid than all but a small part of the picture.
    fn most_vivid(&self) -> Result<([u8; 3], bool)> {
        let view = Coarse::of(Picture::of(&self.samples[self.samples.len() / 2])?, self.factor);
        let vividness =
            view.mapped(|[b, g, r]| b.max(g).max(r) - b.min(g).min(r)).morphed(opencv::imgproc::MORPH_ERODE, 1)?;
        let index = best_by(0..vividness.data.len(), |&index| vividness.data[index].into()).unwrap_or(0);
        let common = Histogram::of(vividness.data.iter().copied()).quantile(0, 0.97);
        let [blue, green, red] = view.pixel(index);
        Ok(([red, green, blue], vividness.data[index] > common.saturating_mul(2).max(80)))
    }

    fn against_background(&mut self, camera: &Camera) -> Result<(Motion, Census)> {
        let background =
            Background::learn(&mut self.samples, self.factor, !matches!(camera, Camera::Still), self.options)?;
        let mut motion = Motion::new(background, self.options.polarity);
        let census = self.census(&mut motion)?;
        Ok((motion, census))
    }

    fn by_motion(&mut self) -> Result<Box<dyn Cue>> {
        let camera = Camera::judge(&mut self.samples, self.factor)?;
        self.findings.camera_is_still = matches!(camera, Camera::Still);
        if matches!(camera, Camera::Roaming) {
            let advice = "the camera moves too much for a background to be learnt, so check the track, or mark the object with --box";
            self.findings.warning = Some(advice.into());
            if self.options.detector == Detector::Auto {
                return match self.most_vivid()? {
                    (colour, true) => Ok(self.by_colour(colour, "the camera moves and that colour stands out")),
                    _ => self.by_brightness("the camera moves; "),
                };
            }
        }
        let (mut motion, census) = self.against_background(&camera)?;
        let resting = motion.background.painted_out
            + crate::scene::still_objects::uncover_missing(
                &mut motion.background,
                &self.samples,
                &census,
                self.options,
            )?;

        let camera_is = if self.findings.camera_is_still { "is still" } else { "shakes, which is undone" };
        self.findings.detector = Detector::Motion;
        self.findings.reason = match (census.typical.is_some(), resting) {
            (true, 0) => format!("the camera {camera_is}, and something moves against the background"),
            (true, _) => format!("the camera {camera_is}; {resting} that barely moved had to be found by contrast"),
            (false, 0) => format!("the camera {camera_is}, so anything that moves will stand out"),
            (false, _) => "nothing moves, so what stands out from its surroundings was taken".into(),
        };
        if census.typical.is_none() && resting > 0 {
            let advice = "check that it is the object and not part of an empty scene";
            self.findings.warning = Some(format!("nothing moves, so a still thing was tracked; {advice}"));
        }
        if let Camera::Shaky(stabiliser) = camera {
            self.stabiliser = Some((stabiliser, motion.background.image.try_clone()?));
        }
        Ok(Box::new(motion))
    }
}
