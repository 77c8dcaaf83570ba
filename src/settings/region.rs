//! A zone as it is measured: all the parts that have its name, and what of the animal must be inside.

use super::values::BodyPart;
use super::{Settings, Shape, Zone};
use crate::math::geometry::Vec2;

#[derive(Clone)]
pub(crate) struct Region {
    pub name: String,
    pub by: BodyPart,
    /// Each is some shapes, and whether their outside is meant.
    parts: Vec<(Vec<Shape>, bool)>,
}

impl Region {
    /// The distance from its border: positive inside, negative outside.
    pub fn depth(&self, point: Vec2) -> f64 {
        let of_part = |(shapes, is_outside): &(Vec<Shape>, bool)| {
            let depth = shapes.iter().map(|shape| shape.depth(point)).fold(f64::MIN, f64::max);
            if *is_outside { -depth } else { depth }
        };
        self.parts.iter().map(of_part).fold(f64::MIN, f64::max)
    }
}

impl Settings {
    /// In order of their first parts.
    pub(crate) fn regions(&self) -> Vec<Region> {
        let named =
            |name: &str| Vec::from_iter(self.zones.iter().filter(|own| own.name == name).map(|own| own.shape.clone()));
        let part =
            |shape: Shape| if let Shape::Outside(other) = &shape { (named(other), true) } else { (vec![shape], false) };
        let by = |name: Option<&String>| self.zone_by.iter().rfind(|own| own.0.as_ref() == name).map(|own| own.1);
        let mut regions: Vec<Region> = Vec::new();
        for Zone { name, .. } in &self.zones {
            if regions.iter().all(|own| own.name != *name) {
                let (by, parts) = (by(Some(name)).or(by(None)).unwrap_or_default(), named(name).into_iter().map(part));
                regions.push(Region { name: name.clone(), by, parts: parts.collect() });
            }
        }
        regions
    }

    /// Each has one outline. The inner circle of a ring has no name.
    pub(crate) fn zones_to_draw(&self) -> Vec<Zone> {
        let outlines = |zone: &Zone| match zone.shape {
            Shape::Outside(_) => Vec::new(),
            Shape::Ring { centre, inner, .. } => {
                vec![zone.clone(), Zone { name: String::new(), shape: Shape::Circle { centre, radius: inner } }]
            }
            _ => vec![zone.clone()],
        };
        self.zones.iter().flat_map(outlines).collect()
    }
}
