//! Where proposals come from. They are generous, since the subject model chooses among them.

use crate::math::geometry::Vec2;
use crate::measurement::Detection;
use crate::settings::Objects;
use crate::vision::body::{Outline, Proposal, Shrunk, distinct, surroundings};
use crate::vision::detect::{BlobOptions, Blobs, Detector, Motion};
use crate::vision::raster::{Coarse, Window};
use crate::vision::scene::{Scene, View};
use anyhow::Result;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Change,
    Blob,
    Contrast,
    Network,
    /// A circle around a mark, for a thing that has no outline of its own.
    Circle,
}

pub(super) type Proposed = (Source, Proposal);

/// How many regions are looked at for each threshold, beyond the number of objects.
const SPARE_REGIONS: usize = 4;

fn tagged(source: Source, proposals: Vec<Proposal>) -> impl Iterator<Item = Proposed> {
    proposals.into_iter().map(move |proposal| (source, proposal))
}

pub(super) fn plain(source: Source, outline: Outline) -> Proposed {
    (source, Proposal { outline, overlap: 0.0 })
}

pub(super) fn blobs(detections: Vec<Detection>) -> impl Iterator<Item = Proposed> {
    detections.into_iter().map(|seen| plain(Source::Blob, Outline::of(&seen.measurement)))
}

/// Small things that stand out from their surroundings. In a background they may be animals at rest.
pub(super) fn spots(picture: &Coarse, scene: &Scene, objects: usize) -> Result<Vec<Proposed>> {
    let side = picture.width().min(picture.height()) / 4 / scene.arenas.len().max(1).isqrt();
    let whole = Shrunk::whole(picture, scene.coarse_mask.as_ref());
    let found = whole.unlike(&surroundings(picture, side)?, scene.options.polarity, objects + 2 * SPARE_REGIONS)?;
    Ok(tagged(Source::Contrast, found).collect())
}

/// What differs from the background or from its surroundings, when this many objects are in view.
pub(super) fn in_picture(view: &View, objects: usize) -> Result<Vec<Proposed>> {
    let (scene, polarity) = (view.scene, view.scene.options.polarity);
    // Large things need no detail, and the blur joins their parts.
    let rough = view.coarse.halved().halved();
    let around = surroundings(&rough, rough.width().min(rough.height()))?;
    let mut found =
        Vec::from_iter(tagged(Source::Contrast, Shrunk::whole(&rough, None).unlike(&around, polarity, SPARE_REGIONS)?));
    let Some(plate) = scene.background.as_ref().map(|own| &own.plate.coarse) else {
        return Ok([found, spots(view.coarse, scene, objects)?].concat());
    };
    let fine =
        Shrunk::whole(view.coarse, scene.coarse_mask.as_ref()).unlike(plate, polarity, objects + SPARE_REGIONS)?;
    let wide = Shrunk::whole(&rough, None).unlike(&plate.halved().halved(), polarity, 2)?;
    found.extend(tagged(Source::Change, distinct([fine, wide].concat())));
    // `motion` joins what bars cut up, and parts a thing from its shadow, as no threshold does.
    let options = BlobOptions { objects: Objects::Exactly(1), min_area: None, max_area: None };
    found.extend(blobs(Blobs::new(Motion, scene, options).detect(view, &[])?));
    Ok(found)
}

/// At every scale: what differs from the background there or from its surroundings, and what has the point's colour.
pub(super) fn around(view: &View, point: Vec2) -> Result<Vec<Proposed>> {
    /// Each window has this many samples a side, and is twice as wide as the last.
    const SIDE: usize = 80;
    let (size, polarity) = (view.scene.size, view.scene.options.polarity);
    let (mut changes, mut contrasts) = (Vec::new(), Vec::new());
    for stride in (0..).map(|power| 1 << power).take_while(|stride| (SIDE * stride / 2) as f64 <= size.min()) {
        let [columns, rows] = [0, 1].map(|axis| {
            let within = |at: f64| at.clamp(0.0, size[axis]) as usize;
            within(point[axis] - (SIDE * stride / 2) as f64)..within(point[axis] + (SIDE * stride / 2) as f64)
        });
        let (corner, window) = (Vec2::new(columns.start as f64, rows.start as f64), Window { columns, rows, stride });
        let [picture, background] = view.planes_in(&window).map(|planes| Coarse { planes, factor: stride });
        let part = Shrunk { picture: &picture, corner, open: None, at: Some(point) };
        changes.extend(part.unlike(&background, polarity, 1)?);
        contrasts.extend([part.unlike(&surroundings(&picture, SIDE)?, polarity, 1)?, part.like_its_point()?].concat());
    }
    let radii = std::iter::successors(Some(3.0), |radius| Some(1.5 * radius).filter(|&next| next < size.min() / 3.0));
    let circles = radii.map(|radius| plain(Source::Circle, Outline::circle(point, radius)));
    Ok(tagged(Source::Change, distinct(changes))
        .chain(tagged(Source::Contrast, distinct(contrasts)))
        .chain(circles)
        .collect())
}
