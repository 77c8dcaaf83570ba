//! What was drawn on one video, moved onto another.

use super::{Axis, Pivot, Settings, Shape, Zone};
use crate::math::geometry::{Affine, Vec2};
use crate::math::statistics::{round_to, significant};

impl Settings {
    /// With all that is fixed to the scene moved by this map. Marks belong to their own video, and edges to the lens.
    pub(crate) fn placed(&self, map: &Affine) -> Self {
        let moved = |mut numbers: Vec<f64>, pixels: usize| {
            for pixel in numbers.chunks_mut(2).take(pixels) {
                pixel.copy_from_slice(map.apply(Vec2::from_column_slice(pixel)).map(|own| round_to(own, 3)).as_slice());
            }
            numbers
        };
        let pixel = |at: [f64; 2]| map.apply(at.into()).map(|own| round_to(own, 3)).into();
        let all = |zones: &[Zone]| zones.iter().map(|zone| zone.mapped(map)).collect();
        let (zoom, turn) = (map.linear().column(0).norm(), map.linear().m21.atan2(map.linear().m11).to_degrees());
        let roi = self.roi.map(|roi| match (Zone { name: String::new(), shape: Shape::Rect(roi) }).mapped(map).shape {
            Shape::Rect(shifted) => shifted,
            turned => turned.bounds(),
        });
        Self {
            zones: all(&self.zones),
            arena_shapes: all(&self.arena_shapes),
            roi,
            scale: self.scale.map(|scale| significant(scale * zoom, 9)),
            ruler: self.ruler.and_then(|ruler| moved(ruler.into(), 2).try_into().ok()),
            plane: self.plane.and_then(|plane| moved(plane.into(), 4).try_into().ok()),
            origin: self.origin.map(pixel),
            axis: self.axis.map(|axis| match axis {
                Axis::Through(at) => Axis::Through(pixel(at)),
                Axis::Degrees(degrees) => Axis::Degrees(round_to(degrees - turn, 6)),
            }),
            pivot: self.pivot.map(|own| if let Pivot::At(at) = own { Pivot::At(pixel(at)) } else { own }),
            mask_map: Some(*map).filter(|_| self.mask.is_some()),
            align: None,
            ..self.clone()
        }
    }

    /// With another's values of all that [`placed`](Self::placed) changes.
    pub(crate) fn with_places_of(self, other: &Self) -> Self {
        let Self { zones, arena_shapes, roi, scale, ruler, plane, origin, axis, pivot, align, mask_map, .. } =
            other.clone();
        Self { zones, arena_shapes, roi, scale, ruler, plane, origin, axis, pivot, align, mask_map, ..self }
    }
}
