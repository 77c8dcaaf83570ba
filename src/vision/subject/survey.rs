//! Every proposal of the samples, with the subject model's opinion of it.

use super::cues::{self, ARE_SEVERAL, Activity, CUES, Context, Cues, TraitColumns, Traits};
use super::rarity::Rarity;
use super::sources::{self, Proposed, Source};
use crate::math::geometry::Vec2;
use crate::math::statistics::evenly;
use crate::measurement::Detection;
use crate::vision::body::Outline;
use crate::vision::fitted::weights;
use crate::vision::network::{self, CHANNELS, Descriptor, STAGES, dot};
use crate::vision::raster::colour_distance;
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;
use std::ops::RangeInclusive;

pub(crate) const DIFFERENCES: usize = 8;

/// Gives the only things that may be proposed, for a user who has named a detector.
pub(crate) type OnlyBlobs<'a> = &'a (dyn Fn(&View) -> Result<Vec<Detection>> + Sync);

/// A proposal in one picture.
#[derive(Clone)]
pub(crate) struct Item {
    /// The index of its picture.
    pub view: usize,
    pub outline: Outline,
    pub(super) arena: Option<u16>,
    pub(super) traits: Traits,
    pub cues: Cues,
    /// Zeros until the network has been asked.
    pub descriptor: Descriptor,
    /// That it is what the clip was filmed for, against there being nothing.
    pub log_odds: f32,
}

impl Item {
    /// What `differences` compares, beside the descriptor.
    pub fn traits(&self) -> [f32; 6] {
        let Traits { log_radius, log_roundness, colour: [blue, green, red], contrast, .. } = self.traits;
        [log_radius, log_roundness, blue, green, red, contrast]
    }

    /// scripts/fit.py makes the same of the pairs that it draws.
    fn differences(&self, other: &Self) -> [f32; DIFFERENCES] {
        let (a, b) = (&self.traits, &other.traits);
        let [fine, middle, coarse] =
            STAGES.map(|stage| 1.0 - dot(&self.descriptor[stage.clone()], &other.descriptor[stage]));
        let colour =
            |brightness| (colour_distance(a.colour, b.colour, brightness) / (a.contrast.max(b.contrast) + 3.0)).sqrt();
        let contrast = ((a.contrast + 3.0) / (b.contrast + 3.0)).ln().abs();
        let (size, shape) = ((a.log_radius - b.log_radius).abs(), (a.log_roundness - b.log_roundness).abs());
        [fine, middle, coarse, colour(1.0), colour(0.0), contrast, size, shape]
    }

    /// The log-odds that the two are of one kind.
    pub fn likeness(&self, other: &Self) -> f32 {
        weights().likeness.log_odds(&self.differences(other))
    }

    /// To the most alike of them.
    pub(super) fn likeness_to(&self, known: &[&Self]) -> f32 {
        known.iter().map(|own| own.likeness(self)).fold(f32::MIN, f32::max)
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.outline.contains(other.outline.centre) || other.outline.contains(self.outline.centre)
    }
}

pub(crate) struct Survey<'a> {
    /// The samples, and then the marked frames.
    pub(super) views: &'a [View<'a>],
    /// Of each picture. Their log-odds are from the cues alone.
    pub items: Vec<Vec<Item>>,
    pub(super) samples: usize,
    areas: RangeInclusive<f64>,
    rarities: Vec<Rarity>,
    activity: Activity,
    highest: Cues,
    are_several: bool,
}

impl<'a> Survey<'a> {
    /// The first of the views are `samples`. About this many `objects` are in view, and each has one of these areas.
    pub fn of(
        views: &'a [View<'a>],
        samples: usize,
        objects: usize,
        areas: RangeInclusive<f64>,
        only: Option<OnlyBlobs>,
    ) -> Result<Self> {
        let scene = views[0].scene;
        let plate = scene.background.as_ref().filter(|_| only.is_none()).map(|own| &own.plate.coarse);
        let (rarities, spots) = rayon::join(
            || Rarity::of_each(views),
            || plate.map(|plate| sources::spots(plate, scene, objects)).transpose(),
        );
        let (spots, activity) = (spots?.unwrap_or_default(), Activity::of(&views[..samples]));
        let mut survey = Self {
            views,
            items: Vec::new(),
            samples,
            areas,
            rarities,
            activity,
            highest: [f32::MIN; CUES],
            are_several: objects > 1,
        };
        let items_in = |(index, view): (usize, &View)| {
            if let Some(only) = only {
                return Ok(survey.measured(index, sources::blobs(only(view)?), None));
            }
            let spots = spots.iter().map(|&(source, mut spot)| {
                spot.outline.centre = view.camera.from_scene.apply(spot.outline.centre);
                (source, spot)
            });
            // The network's regions are too rough to be held to a least area.
            let rare = if *survey.areas.start() > 0.0 { Vec::new() } else { survey.rarities[index].outlines()? };
            let rare = rare.into_iter().map(|own| sources::plain(Source::Network, own));
            Ok(survey.measured(index, sources::in_picture(view, objects)?.into_iter().chain(spots).chain(rare), None))
        };
        let mut items = views.par_iter().enumerate().map(items_in).collect::<Result<Vec<_>>>()?;
        for item in items[..samples].iter().flatten() {
            survey.highest.iter_mut().zip(item.cues).for_each(|(highest, own)| *highest = highest.max(own));
        }
        survey.highest = survey.highest.map(|own| own.max(0.0));
        let traits = traits_of(&items[..samples]);
        items.par_iter_mut().for_each(|own| survey.judge(own, &traits));
        Ok(Self { items, ..survey })
    }

    fn measured(&self, index: usize, proposals: impl Iterator<Item = Proposed>, mark: Option<Vec2>) -> Vec<Item> {
        let view = &self.views[index];
        let context = Context::new(view, &self.rarities[index], &self.activity);
        let item = |proposed: Proposed| {
            let (outline, arena) = (proposed.1.outline, view.arena_at(proposed.1.outline.centre));
            // No animal fills its arena.
            let has_room =
                arena.is_none_or(|own| 3.0 * outline.area() < view.scene.arenas[usize::from(own)].territory.box_area());
            let is_allowed = has_room
                && view.scene.options.allows(outline.centre)
                && arena.is_some() != view.scene.arenas.is_empty();
            (proposed.0 == Source::Circle || is_allowed && self.areas.contains(&outline.area())).then(|| {
                let (traits, cues) = context.describe(&proposed, mark);
                Item { view: index, outline, arena, traits, cues, descriptor: [0.0; CHANNELS], log_odds: 0.0 }
            })
        };
        proposals.filter_map(item).collect()
    }

    /// `traits` are those of each sample's proposals.
    fn judge(&self, items: &mut [Item], traits: &[TraitColumns]) {
        /// A crowd is compared with fewer samples.
        const MOST_COMPARED: usize = 1500;
        let Some(view) = items.first().map(|item| item.view) else { return };
        let others: Vec<_> = (1..traits.len()).map(|step| &traits[(view + step) % traits.len()]).collect();
        let most = (MOST_COMPARED / others.first().map_or(1, |own| own.places.len().max(1))).max(3);
        let others: Vec<_> = evenly(others.len(), most).map(|index| others[index]).collect();
        for item in items {
            cues::compare(&item.traits, &mut item.cues, &others, &self.highest, self.views[0].scene.size.norm() as f32);
            item.cues[ARE_SEVERAL] = self.are_several.into();
            item.log_odds = weights().subject.log_odds(&item.cues);
        }
    }

    /// Adds what the network says of these items, which are of one picture.
    pub fn shown_to_network(&self, mut items: Vec<Item>) -> Vec<Item> {
        let Some(view) = items.first().map(|item| &self.views[item.view]) else { return items };
        let things: Vec<_> = items.iter().map(|item| (item.outline.centre, item.outline.radius())).collect();
        for (item, descriptor) in items.iter_mut().zip(network::describe(view, &things)) {
            item.descriptor = descriptor;
            item.log_odds += weights().subject_descriptor.log_odds(&descriptor);
        }
        items
    }

    /// All that a point in this picture may mean. There is always something.
    pub fn around(&self, view: usize, point: Vec2) -> Result<Vec<Item>> {
        let rare = self.rarities[view].outlines()?.into_iter().map(|own| sources::plain(Source::Network, own));
        let all = sources::around(&self.views[view], point)?.into_iter().chain(rare);
        let mut items = self.measured(view, all.filter(|(_, own)| cues::is_on(point, &own.outline)), Some(point));
        self.judge(&mut items, &traits_of(&self.items[..self.samples]));
        Ok(self.shown_to_network(items))
    }

    /// The same outline at the same place of the scene, in another picture.
    pub(super) fn in_place_of(&self, item: &Item, view: usize) -> Vec<Item> {
        let outline = Outline { centre: self.views[view].camera.from_scene.apply(item.traits.place), ..item.outline };
        self.measured(view, [sources::plain(Source::Circle, outline)].into_iter(), None)
    }
}

fn traits_of(items: &[Vec<Item>]) -> Vec<TraitColumns> {
    items.iter().map(|own| TraitColumns::of(own.iter().map(|item| &item.traits))).collect()
}
