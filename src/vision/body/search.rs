//! Where else in a picture a body may be: the places that no fit explains yet.

use super::Body;
use super::cutout::unlit;
use super::fit::{Fit, Start};
use super::outline::Outline;
use super::palette::planes_of;
use crate::math::geometry::Vec2;
use crate::vision::scene::View;

/// A place is worth a fit if it holds this share of a body.
const LEAST_SHARE: f64 = 0.1;
/// Large bodies are sought in every so many shrunk pixels, with at least this many in their radius.
const SAMPLES_IN_RADIUS: f64 = 3.0;

impl Body {
    /// Each with the share of a body that it holds beyond what lies around it. The best come first.
    pub(super) fn unexplained(&self, view: &View, fits: &[Fit]) -> Vec<(Start, f64)> {
        let factor = view.coarse.factor as f64;
        let step = ((self.radius() / factor / SAMPLES_IN_RADIUS) as usize).max(1);
        let cell = (self.radius() / factor).round().max(2.0) as usize;
        // There are two empty cells on every side.
        let (columns, rows) = (view.coarse.width() / cell + 5, view.coarse.height() / cell + 5);
        let (mut masses, mut used) = (vec![0.0f32; columns * rows], Vec::new());
        let mut pixels = self.showing(view, step);
        let place = |x: usize, y: usize| (Vec2::new(x as f64, y as f64).add_scalar(0.5) * factor).add_scalar(-0.5);
        for fit in fits {
            let taken = fit.outline.grown(0.25 * fit.outline.radius() + factor);
            let [top, bottom] = [-1.0, 1.0].map(|way| (taken.centre.y + way * taken.axes.major) / factor);
            let [first, end] = [top, bottom].map(|row| pixels.partition_point(|pixel| (pixel.1 as f64) < row));
            let metric = taken.metric();
            for (x, y, mass) in &mut pixels[first..end] {
                let offset = place(*x, *y) - taken.centre;
                *mass *= f32::from(offset.dot(&(metric * offset)) > 1.0);
            }
        }
        pixels.retain(|pixel| pixel.2 > 0.0);
        // Looking a cell up is quicker than dividing.
        let cells: Vec<usize> = (0..columns.max(rows)).flat_map(|own| std::iter::repeat_n(own, cell)).collect();
        for &(x, y, mass) in &pixels {
            let own = (cells[y] + 2) * columns + cells[x] + 2;
            used.extend((masses[own] == 0.0).then_some(own));
            masses[own] += mass;
        }
        let block = |middle: usize, reach: usize| -> f64 {
            let first = middle - reach * (columns + 1);
            (0..=2 * reach).flat_map(|row| &masses[first + row * columns..][..=2 * reach]).sum::<f32>().into()
        };
        let area = (std::f64::consts::PI * (self.radius() / factor / step as f64).powi(2)).max(1.0);
        let share = |middle: usize| {
            let inner = block(middle, 1);
            if inner < LEAST_SHARE * area { 0.0 } else { (inner - (block(middle, 2) - inner) / 3.0) / area }
        };
        let mut peaks: Vec<_> =
            used.iter().map(|&middle| (middle, share(middle))).filter(|peak| peak.1 > LEAST_SHARE).collect();
        peaks.sort_by(|a, b| b.1.total_cmp(&a.1).then(masses[b.0].total_cmp(&masses[a.0])));
        let (mut is_taken, mut starts) = (vec![false; masses.len()], Vec::new());
        for (middle, share) in peaks {
            if is_taken[middle] {
                continue;
            }
            (0..5).for_each(|row| is_taken[middle + row * columns - 2 * (columns + 1)..][..5].fill(true));
            let (column, row) = (middle % columns - 2, middle / columns - 2);
            let [first, end] = [row, row + 3].map(|row| pixels.partition_point(|pixel| cells[pixel.1] + 1 < row));
            let near = pixels[first..end].iter().filter(|pixel| cells[pixel.0].abs_diff(column) <= 1);
            let centre = near.map(|&(x, y, mass)| place(x, y) * f64::from(mass)).sum::<Vec2>() / block(middle, 1);
            let arena = view.arena_at(centre);
            if arena.is_some() || view.scene.arenas.is_empty() {
                starts.push((Start::rough(Outline::circle(centre, self.radius()), arena), share));
            }
        }
        starts
    }

    /// The column and row of each shrunk pixel that may be the body's, row by row, and how much it is.
    fn showing(&self, view: &View, step: usize) -> Vec<(usize, usize, f32)> {
        const STRETCH: usize = 32;
        let (coarse, by_change) = (view.coarse, view.scene.background.is_some());
        let open = if by_change { Some(view.excess) } else { view.scene.coarse_mask.as_ref() };
        let mut places = Vec::new();
        for y in (step / 2..coarse.height()).step_by(step) {
            let Some(row) = open.map(|open| &open.data[y * open.width..][..open.width]) else {
                places.extend((step / 2..coarse.width()).step_by(step).map(|x| (x, y)));
                continue;
            };
            // Most of a row is empty, which a whole stretch shows at once.
            for (first, stretch) in (0..).step_by(STRETCH * step).zip(row.chunks(STRETCH * step)) {
                if stretch.iter().fold(0, |any, &level| any | level) > 0 {
                    let columns = (step / 2..stretch.len()).step_by(step).filter(|&x| stretch[x] > 0);
                    places.extend(columns.map(|x| (first + x, y)));
                }
            }
        }
        let light = view.light_at(view.scene.size / 2.0);
        let colours = planes_of(places.iter().map(|&(x, y)| {
            let [blue, green, red] = coarse.pixel(y * coarse.width() + x);
            unlit([blue.into(), green.into(), red.into()], light)
        }));
        let said = self.appearance.judge(&colours, None);
        let masses = places.into_iter().zip(said.evidence).zip(said.likeness).map(|(((x, y), evidence), likeness)| {
            if !by_change {
                return (x, y, evidence);
            }
            // Shrinking mixes a small body's colours with the floor's, so any change counts for something.
            let change = f32::from(view.excess.at(x, y)) + f32::from(view.least_change);
            (x, y, (change / self.appearance.contrast as f32).min(1.0) * (0.25 + 0.375 * likeness * (1.0 + evidence)))
        });
        masses.filter(|pixel| pixel.2 > 0.0).collect()
    }
}
