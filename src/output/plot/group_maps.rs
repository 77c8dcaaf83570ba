//! Where each group spent its time, and its paths: a panel for each group, all on one scale.

use super::axes::number_text;
use super::cohort::Group;
use super::drawing::{Area, Drawing, Item, Style, WHITE};
use super::legend::{colour_bar, heat, note};
use super::map::Map;
use super::occupancy::round_side;
use super::picture::{Picture, shade_of};
use super::{COLUMN, PRINT_LINES, Subject};
use crate::math::geometry::Vec2;
use crate::math::statistics::decimals_for;
use nalgebra::DMatrix;

/// The standard deviation of the blur, as a share of the view's longer side.
const BLUR: f64 = 0.025;
const MOST_CELLS: f64 = 400.0;
const PIXELS_PER_POINT: f64 = 3.0;
/// Below this share of the colours they fade to white, so that where no animal went is empty.
const FADE: f64 = 0.12;

/// Around the zones and wherever an animal went.
fn view(subject: &Subject, groups: &[Group], side: f64) -> Area {
    let animals = || groups.iter().flat_map(|group| &group.animals);
    let zones = subject
        .settings
        .zones
        .iter()
        .flat_map(|zone| zone.shape.outline())
        .map(|at| subject.rules.calibration.position(at));
    let places = animals().flat_map(|own| own.lines.iter().flatten().copied()).chain(zones);
    let view =
        Area::around(places).filter(|own| own.size().norm().is_finite()).unwrap_or(Area::new(0.0, 0.0, side, side));
    let longer = view.size().max().max(20.0 * side);
    view.with_size(view.size().sup(&Vec2::repeat(longer / 4.0)).add_scalar(0.1 * longer))
}

fn layout(title: &str, groups: &[Group]) -> (Drawing, Vec<String>) {
    let labels = groups.iter().map(|group| format!("{} (n = {})", group.name, group.animals.len()));
    (
        Drawing::new(
            title,
            if groups.len() > 2 {
                2.0 * COLUMN
            } else if groups.len() > 1 {
                1.4 * COLUMN
            } else {
                COLUMN
            },
        ),
        labels.collect(),
    )
}

pub(super) fn paths(subject: &Subject, groups: &[Group], side: f64) -> Drawing {
    let (mut drawing, labels) = layout("paths by group", groups);
    let most = groups.iter().map(|group| group.animals.len()).max().unwrap_or(1) as f32;
    let line = Style { opacity: (1.0 / most.sqrt()).max(0.15), class: "route", ..Style::line(PRINT_LINES[0].0, 0.4) };
    let all = Map::side_by_side(subject, &mut drawing, view(subject, groups, side), &labels, |drawing, map, index| {
        for animal in &groups[index].animals {
            drawing.shape(
                animal.lines.iter().map(|own| own.iter().map(|&at| map.panel.place(at)).collect()).collect(),
                line,
            );
        }
        map.draw_regions(drawing, index == 0);
    });
    note(&mut drawing, all.low.x, "One line for each animal");
    drawing.take_row(2.0);
    drawing
}

pub(super) fn occupancy(subject: &Subject, groups: &[Group], side: f64) -> Drawing {
    let ((mut drawing, labels), view) = (layout("occupancy by group", groups), view(subject, groups, side));
    let (cell, sigma) = (side * (view.size().max() / side / MOST_CELLS).ceil(), BLUR * view.size().max());
    let (origin, square) = ((view.low / cell).map(f64::floor), round_side(view.size().max() / 20.0));
    let size = (view.size() / cell).map(|own| own as usize + 3);
    // Blurring is a product with a matrix on either side.
    let kernel = |length: usize| {
        let weight = |a: usize, b: usize| (-0.5 * (a.abs_diff(b) as f64 * cell / sigma).powi(2)).exp();
        DMatrix::from_fn(length, length, weight) * cell / (sigma * std::f64::consts::TAU.sqrt())
    };
    let density = |group: &Group| {
        let (mut shares, seen) =
            (DMatrix::zeros(size.x, size.y), group.animals.iter().filter(|own| !own.shares.is_empty()).count());
        for &(at, share) in group.animals.iter().flat_map(|own| &own.shares) {
            let at = Vec2::from(at.map(f64::from)).add_scalar(0.5) * side / cell - origin;
            if let Some(own) = shares.get_mut((at.x as usize, at.y as usize)) {
                *own += f64::from(share) / seen as f64;
            }
        }
        kernel(size.x) * shares * kernel(size.y) * 100.0 * (square / cell).powi(2)
    };
    let densities: Vec<DMatrix<f64>> = groups.iter().map(density).collect();
    let most = densities.iter().map(DMatrix::max).fold(f64::MIN_POSITIVE, f64::max);
    let all = Map::side_by_side(subject, &mut drawing, view, &labels, |drawing, map, index| {
        let paint = |shares: Vec2| {
            let at = (map.panel.values_at(shares) / cell - origin).map(|own| (own - 0.5).max(0.0));
            let value = |right: usize, up: usize| {
                densities[index].get((at.x as usize + right, at.y as usize + up)).copied().unwrap_or(0.0)
            };
            let row = |up: usize| value(0, up) + at.x.fract() * (value(1, up) - value(0, up));
            // The square root keeps one resting place from washing out the rest.
            let level = ((row(0) + at.y.fract() * (row(1) - row(0))) / most).sqrt();
            shade_of(WHITE).lerp(&shade_of(heat(level)), (level / FADE).min(1.0) as f32)
        };
        let pixels = (map.panel.area.size() * PIXELS_PER_POINT).map(|length| (length as usize).max(1));
        drawing.items.push(Item::Picture(map.panel.area, Picture::painted(pixels.into(), paint)));
        map.draw_regions(drawing, index == 0);
    });
    let (unit, text) =
        (subject.unit(), |length: f64, digits| number_text(length, decimals_for(length * 1.001, digits)));
    colour_bar(&mut drawing, all, &format!("time in each {0} × {0} {unit} (%)", text(square, 1)), most, f64::sqrt);
    note(
        &mut drawing,
        all.low.x,
        &format!("Mean over animals, smoothed with σ\u{a0}=\u{a0}{}\u{a0}{unit}", text(sigma, 2)),
    );
    drawing.take_row(2.0);
    drawing
}
