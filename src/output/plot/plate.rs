//! The arenas, each coloured by the mean distance of its tracks.

use super::drawing::{Anchor, Area, Drawing, GREY, INK, Item, Style, TEXT_SIZE, Text, WHITE, text_width};
use super::legend::{Key, colour_bar, heat, legend};
use super::map::{Map, whole_view};
use super::{COLUMN, Subject};
use crate::math::geometry::Vec2;
use crate::math::number_format::figure_text;
use crate::settings::Zone;
use crate::trajectory::analysis::arenas;

const TO_CHECK: Style = Style { dashes: &[1.5, 2.0], ..Style::outline(INK, 0.9) };

struct Well {
    arena: Zone,
    /// None if it is empty.
    distance: Option<f64>,
    needs_a_look: bool,
}

/// None without arenas.
pub(crate) fn plate(subject: &Subject) -> Option<Drawing> {
    let well = |arena: Zone| {
        let tracks: Vec<_> =
            subject.trajectory.tracks.iter().filter(|track| track.arena.as_ref() == Some(&arena.name)).collect();
        let sum: f64 = tracks.iter().map(|track| track.summary.distance).sum();
        let needs_a_look = tracks.iter().any(|track| track.needs_a_look());
        Well { arena, distance: (!tracks.is_empty()).then(|| sum / tracks.len() as f64), needs_a_look }
    };
    let wells =
        Some(arenas(subject.trajectory).into_iter().map(well).collect::<Vec<_>>()).filter(|wells| !wells.is_empty())?;
    let most = wells.iter().filter_map(|well| well.distance).fold(0.0, f64::max);
    let mut drawing = Drawing::new("distance in each arena", 1.6 * COLUMN);
    let all = Map::grid(subject, &mut drawing, whole_view(subject), &[String::new()], |drawing, map, _| {
        wells.iter().for_each(|well| draw_well(drawing, map, well, most));
    });
    colour_bar(
        &mut drawing,
        all,
        &format!("distance ({}), mean of an arena's tracks", subject.unit()),
        most,
        |share| share,
    );
    if wells.iter().any(|well| well.needs_a_look) {
        legend(&mut drawing, all.low.x, vec![(Key::Line(TO_CHECK), "to check".into())]);
    }
    Some(drawing)
}

fn draw_well(drawing: &mut Drawing, map: &Map, well: &Well, most: f64) {
    let (outline, figure) = (map.outline(&well.arena), well.distance.map_or("empty".into(), figure_text));
    let share = well.distance.map(|distance| if most > 0.0 { distance / most } else { 0.0 });
    let Some(bounds) = Area::around(outline.iter().copied()) else { return };
    let (name, size) = (format!("{}{}", well.arena.name, if well.needs_a_look { "?" } else { "" }), bounds.size());
    // A long, low tube has its name and figure side by side, and an upright one has them turned.
    let is_long = size.max() > 2.5 * size.min();
    let (lines, along, across) = match is_long {
        true => (vec![(format!("{name}: {figure}"), 0.0)], size.max(), 0.7 * size.min()),
        false => (vec![(name, -0.55), (figure.clone(), 0.55)], size.x, 0.3 * size.y),
    };
    let widest = lines.iter().map(|(line, _)| text_width(line)).fold(0.0, f64::max);
    let font = (0.75 * along / widest * TEXT_SIZE).min(across).min(1.3 * TEXT_SIZE);
    let colour = share.map_or(GREY, |share| if share > 0.5 { WHITE } else { INK });
    let tooltip = format!("{}: {figure}{}", well.arena.name, if well.needs_a_look { ", check" } else { "" });
    drawing.group(
        |items| Item::Titled(tooltip, items),
        |drawing| {
            let rim = if well.needs_a_look { TO_CHECK } else { Style::outline(GREY, 0.4) };
            drawing.shape(vec![outline], Style { fill: share.map(heat), ..rim });
            for (line, down) in lines {
                let text = Text::new(line, bounds.centre() + Vec2::y() * down * font, Anchor::Middle);
                drawing.text(Text { size: font, colour, is_turned: is_long && size.y > size.x, ..text });
            }
        },
    );
}
