//! Families of alike, closed regions in the background, which may be a rig's compartments.
//!
//! Nothing is assumed of their shape, or of whether the floor or the wall is the lighter. The picture is cut at many
//! levels of several maps, and each family of alike contours in one cut is a hypothesis.

use super::occupancy::Animals;
use super::outline::{Outline, simplified};
use crate::math::geometry::Vec2;
use crate::vision::raster::{Grey, Histogram};
use anyhow::Result;
use opencv::core::{Point, Size, Vector};
use opencv::imgproc;
use rayon::prelude::*;

/// A compartment covers between these shares of the picture, and is at least this many pixels wide.
const SHARES: std::ops::Range<f64> = 0.0003..0.5;
const NARROWEST: f64 = 4.0;
/// The brightness is cut at this many levels.
const LEVELS: u8 = 10;
/// Uneven light is taken out over these shares of the picture's shorter side.
const SCALES: [f64; 3] = [0.012, 0.05, 0.25];
/// A faint wall shows once the picture is averaged along it, over this share of that side.
const ALONG: f64 = 0.08;
/// That also blurs away the wall between the ends of two tubes, so such a family counts for this much.
const AVERAGED: f64 = 0.6;
/// What is left is cut at these shares of its peak, but never below this many grey levels.
const CUTS: [f64; 5] = [0.04, 0.09, 0.18, 0.33, 0.55];
const FAINTEST: u8 = 2;
/// Below this unlikeness, a second outline or family adds nothing to the first.
const SAME: f64 = 0.5;
/// What a family counts for that holds no animal, beside one that holds them all.
const EMPTY: f64 = 0.02;

/// The background in grey, and how steeply it changes at each pixel.
pub(super) struct Backdrop {
    pub grey: Grey,
    edges: Grey,
}

impl Backdrop {
    pub fn new(grey: &Grey) -> Result<Self> {
        let grey = grey.filtered(|from, to| imgproc::gaussian_blur_def(from, to, Size::new(3, 3), 0.0))?;
        Ok(Self { edges: grey.morphed(imgproc::MORPH_GRADIENT, 1)?, grey })
    }

    /// The usual step in grey levels across an outline. The picture's own border is no wall.
    pub fn sharpness(&self, outline: &Outline) -> f64 {
        let Grey { width, height, .. } = self.edges;
        let step = |at: Vec2| {
            let (x, y) = (at.x.round() as usize, at.y.round() as usize);
            let is_inside = (1..width - 1).contains(&x) && (1..height - 1).contains(&y);
            if is_inside { f64::from(self.edges.at(x, y)).sqrt() } else { 0.0 }
        };
        // Roots, so that a wall all around counts for more than a strong one on one side.
        let (sum, count) = outline.points().fold((0.0, 0.0), |(sum, count), at| (sum + step(at), count + 1.0));
        (sum / f64::max(count, 1.0)).powi(2)
    }

    /// The step that flat parts have from noise and texture.
    pub fn roughness(&self) -> f64 {
        f64::from(Histogram::of(self.edges.data.iter().copied()).quantile(0, 0.3)).max(1.0)
    }

    /// Each map, with the levels at which to cut it: the brightness, the edges, two top-hats a scale, and the averaged ones.
    fn maps(&self) -> Result<Vec<(Grey, Vec<u8>)>> {
        let Self { grey, edges } = self;
        let [low, high] = [0.02, 0.98].map(|share| Histogram::of(grey.data.iter().copied()).quantile(0, share));
        let level = |step: u8| low + (f64::from(high - low) * (f64::from(step) + 0.5) / f64::from(LEVELS)) as u8;
        let with_cuts = |map: Grey| {
            let peak = f64::from(Histogram::of(map.data.iter().copied()).quantile(0, 0.98));
            (map, CUTS.map(|share| ((share * peak) as u8).max(FAINTEST)).to_vec())
        };
        let mut maps = vec![(grey.clone(), (0..LEVELS).map(level).collect()), with_cuts(edges.clone())];
        let shorter = grey.width.min(grey.height) as f64;
        let averaged = |size: Size| grey.filtered(|from, to| imgproc::blur_def(from, to, size));
        let along = (ALONG * shorter) as i32 | 1;
        let lanes = [averaged(Size::new(along, 1))?, averaged(Size::new(1, along))?];
        for (grey, scale) in
            SCALES.map(|scale| (grey, scale)).into_iter().chain(lanes.iter().map(|own| (own, SCALES[1])))
        {
            for operation in [imgproc::MORPH_TOPHAT, imgproc::MORPH_BLACKHAT] {
                maps.push(with_cuts(grey.morphed(operation, ((scale * shorter) as usize).max(2))?));
            }
        }
        maps.iter_mut().for_each(|(_, levels)| levels.dedup());
        Ok(maps)
    }
}

/// An outline, and what speaks for it.
struct Candidate {
    outline: Outline,
    is_hole: bool,
    sharpness: f64,
    share_of_animals: f64,
}

/// The best family of each size and shape, the likeliest first.
pub(super) fn families(backdrop: &Backdrop, animals: &Animals, most: usize) -> Result<Vec<Vec<Outline>>> {
    let of_cut = |(index, map, level): (usize, &Grey, u8)| -> Result<Vec<(f64, Vec<Outline>)>> {
        let trust = if index < 2 + 2 * SCALES.len() { 1.0 } else { AVERAGED };
        let found = candidates(&map.map(|own| u8::from(own > level)), backdrop, animals)?;
        let (mut models, mut families) = (Vec::<&Candidate>::new(), Vec::new());
        for model in &found {
            if !models.iter().any(|other| unlikeness(other, model) < SAME) {
                models.push(model);
                let members = family_of(model, &found);
                let outlines: Vec<_> = members.iter().map(|member| member.outline.clone()).collect();
                families.push((trust * score(&members), outlines));
            }
        }
        Ok(families)
    };
    let maps = backdrop.maps()?;
    let cuts =
        maps.iter().enumerate().flat_map(|(index, (map, levels))| levels.iter().map(move |&own| (index, map, own)));
    let mut families = Vec::from_iter(cuts).into_par_iter().map(of_cut).collect::<Result<Vec<_>>>()?.concat();
    families.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut kept: Vec<Vec<Outline>> = Vec::new();
    for (_, family) in families {
        let is_same = |other: &Vec<Outline>| other[other.len() / 2].unlikeness(&family[family.len() / 2]) < SAME;
        if kept.len() < most && !kept.iter().any(is_same) {
            kept.push(family);
        }
    }
    Ok(kept)
}

/// The score of a family that has been completed.
pub(super) fn rescored(outlines: Vec<Outline>, backdrop: &Backdrop, animals: &Animals) -> f64 {
    let candidate = |outline| Candidate {
        sharpness: backdrop.sharpness(&outline),
        share_of_animals: animals.share_in(&outline),
        is_hole: false,
        outline,
    };
    score(&outlines.into_iter().map(candidate).collect::<Vec<_>>().iter().collect::<Vec<_>>())
}

fn unlikeness(a: &Candidate, b: &Candidate) -> f64 {
    if a.is_hole == b.is_hole { a.outline.unlikeness(&b.outline) } else { f64::INFINITY }
}

fn family_of<'a>(model: &Candidate, found: &'a [Candidate]) -> Vec<&'a Candidate> {
    let mut members: Vec<&Candidate> = Vec::new();
    for other in found.iter().filter(|other| unlikeness(model, other) < 1.0) {
        // The rings of one rim lie within each other.
        if !members.iter().any(|member| member.outline.contains(other.outline.corners[0])) {
            members.push(other);
        }
    }
    members
}

/// Arenas hold the animals, fill much of the picture, have clear walls, and are just alike.
fn score(members: &[&Candidate]) -> f64 {
    let sum = |value: &dyn Fn(&Candidate) -> f64| members.iter().map(|member| value(member)).sum::<f64>();
    let (count, middle) = (members.len() as f64, members[members.len() / 2]);
    let variety = if count > 1.0 { sum(&|own| unlikeness(middle, own)) / (count - 1.0) } else { 1.0 };
    let (area, sharpness) = (sum(&|own| own.outline.area), sum(&|own| own.sharpness) / count);
    (EMPTY + sum(&|own| own.share_of_animals)) * area.cbrt() * sharpness.sqrt() / (1.0 + variety)
}

/// The outer contours of a mask and those of its holes, the largest first.
fn candidates(mask: &Grey, backdrop: &Backdrop, animals: &Animals) -> Result<Vec<Candidate>> {
    let mut contours = Vector::<Vector<Point>>::new();
    imgproc::find_contours_def(&mask.mat()?, &mut contours, imgproc::RETR_LIST, imgproc::CHAIN_APPROX_SIMPLE)?;
    let least_sharpness = 2.0 * backdrop.roughness();
    let candidate = |contour: Vector<Point>| {
        let corners: Vec<_> = contour.as_slice().iter().map(|at| Vec2::new(at.x.into(), at.y.into())).collect();
        // OpenCV goes round a hole the other way.
        let turn: f64 = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| a.perp(b)).sum();
        if !SHARES.contains(&(turn.abs() / 2.0 / mask.data.len() as f64)) {
            return None;
        }
        let outline = Outline::new(simplified(&corners, 0.8)).filter(|own| own.width() >= NARROWEST)?;
        let sharpness = Some(backdrop.sharpness(&outline)).filter(|&own| own >= least_sharpness)?;
        Some(Candidate { share_of_animals: animals.share_in(&outline), is_hole: turn > 0.0, sharpness, outline })
    };
    let mut found: Vec<_> = contours.into_iter().filter_map(candidate).collect();
    found.sort_by(|a, b| b.outline.area.total_cmp(&a.outline.area));
    Ok(found)
}
