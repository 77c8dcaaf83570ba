//! How unusual each part of a picture looks to the network.

use crate::math::geometry::{Mat2, Vec2};
use crate::math::statistics::{best_by, median};
use crate::vision::body::Outline;
use crate::vision::network::{CHANNELS, Cells, Crop, Descriptor, dot, products};
use crate::vision::raster::{Window, regions};
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;

const CELLS: f64 = 320.0;
const STRIDE: usize = 16;

pub(super) struct Rarity {
    pub cells: Cells,
    /// From 0 up, for each cell: how unlike it is to the picture's rim, to most of the picture, and to the same cell
    /// in the other pictures.
    pub maps: [Vec<f32>; 3],
}

impl Rarity {
    pub fn of_each(views: &[View]) -> Vec<Self> {
        let size = views[0].scene.size;
        let grid = (size * (CELLS / size.product()).sqrt()).map(|cells| (cells.round() as usize).clamp(3, 64)) * STRIDE;
        let crop =
            Crop { centre: size.add_scalar(-1.0) / 2.0, step: Mat2::from_diagonal(&size.component_div(&grid.cast())) };
        let mut all: Vec<Cells> = views.par_iter().map(|view| Cells::of(view, crop, grid.into(), STRIDE)).collect();
        let every = || all.iter().flat_map(|cells| &cells.descriptors);
        let mean = mean_of(every());
        all.iter_mut().flat_map(|cells| &mut cells.descriptors).for_each(|own| centre(own, &mean));
        let usual: Vec<Descriptor> =
            (0..all[0].descriptors.len()).map(|cell| mean_of(all.iter().map(|own| &own.descriptors[cell]))).collect();
        all.into_par_iter().map(|cells| Self::of(cells, &usual)).collect()
    }

    fn of(cells: Cells, usual: &[Descriptor]) -> Self {
        let (flat, count) = (cells.descriptors.as_flattened(), cells.descriptors.len());
        let is_on_rim = |index: &usize| {
            let cell = cells.cell(*index);
            cell.min() == 0.0 || cell.x as usize == cells.columns - 1 || cell.y as usize == cells.rows - 1
        };
        let rim: Vec<usize> = (0..count).filter(is_on_rim).collect();
        // Against the cell of this rank in likeness, so that a thing's own few cells do not count.
        let unlike =
            |mut alike: Vec<f32>, rank: usize| 1.0 - *alike.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
        let alike = products(flat, flat, CHANNELS);
        let maps = [
            alike.chunks(count).map(|row| unlike(rim.iter().map(|&cell| row[cell]).collect(), 2)).collect(),
            alike.chunks(count).map(|row| unlike(row.to_vec(), count / 14)).collect(),
            cells.descriptors.iter().zip(usual).map(|(own, usual)| 1.0 - dot(own, usual)).collect(),
        ];
        Self { cells, maps }
    }

    /// The regions around the most unusual cells, and those that look like these cells. They hold a patterned thing
    /// together, which no threshold on colour does.
    pub fn outlines(&self) -> Result<Vec<Outline>> {
        let (cells, mut found) = (&self.cells, Vec::new());
        for map in [&self.maps[0], &self.maps[2]] {
            let around = |index: &usize| {
                let at =
                    |offset: [f64; 2]| cells.interpolated(map, cells.in_frame(cells.cell(*index) + Vec2::from(offset)));
                f64::from([[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]].map(at).iter().sum::<f32>())
            };
            let mut taken: Vec<Outline> = Vec::new();
            for _ in 0..2 {
                let is_free = |index: &usize| !taken.iter().any(|own| own.contains(cells.in_frame(cells.cell(*index))));
                let Some(peak) = best_by((0..map.len()).filter(is_free), around) else { break };
                let alike: Vec<f32> = cells.descriptors.iter().map(|own| dot(own, &cells.descriptors[peak])).collect();
                for (map, share) in [(map, 0.4), (map, 0.7), (&alike, 0.25), (&alike, 0.5)] {
                    taken.extend(self.region(map, peak, share)?);
                }
            }
            found.append(&mut taken);
        }
        Ok(found)
    }

    /// Around a peak, down to this share of the way from the map's median up to it.
    fn region(&self, map: &[f32], peak: usize, share: f32) -> Result<Option<Outline>> {
        const FINER: usize = 2;
        let (cells, floor) = (&self.cells, median(map.iter().map(|&own| own.into())).unwrap_or(0.0) as f32);
        let place = |(x, y): (usize, usize)| cells.in_frame(Vec2::new(x as f64, y as f64) / FINER as f64);
        let window = Window { columns: 0..FINER * cells.columns - 1, rows: 0..FINER * cells.rows - 1, stride: 1 };
        let mask =
            window.map(|x, y| u8::from(cells.interpolated(map, place((x, y))) >= floor + share * (map[peak] - floor)));
        let at = (FINER * (peak % cells.columns), FINER * (peak / cells.columns));
        let outline = |places: Vec<Vec2>| {
            let centre = places.iter().sum::<Vec2>() / places.len() as f64;
            let pixel = cells.step.determinant() / (FINER * FINER) as f64;
            let spread = places.iter().map(|own| (own - centre) * (own - centre).transpose()).sum::<Mat2>();
            let spread = spread / places.len() as f64 + Mat2::identity() * pixel / 12.0;
            Outline::of_moments(centre, &spread, places.len() as f64 * pixel)
        };
        let own = regions(&mask)?.into_iter().find(|region| region.pixels().any(|pixel| pixel == at));
        Ok(own.map(|region| outline(region.pixels().map(place).collect())))
    }
}

fn mean_of<'a>(descriptors: impl Iterator<Item = &'a Descriptor>) -> Descriptor {
    let (mut sums, mut count) = ([0.0; CHANNELS], 0.0);
    for descriptor in descriptors {
        sums.iter_mut().zip(descriptor).for_each(|(sum, value)| *sum += value);
        count += 1.0;
    }
    sums.map(|sum| sum / count)
}

/// Takes off what the whole clip has in common, and gives the rest the length 1.
fn centre(descriptor: &mut Descriptor, mean: &Descriptor) {
    descriptor.iter_mut().zip(mean).for_each(|(value, mean)| *value -= mean);
    let scale = dot(descriptor, descriptor).sqrt().max(1e-6).recip();
    descriptor.iter_mut().for_each(|value| *value *= scale);
}
