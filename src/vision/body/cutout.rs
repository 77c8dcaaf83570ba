//! The pixels around a body, at the scale that its size calls for.

use super::outline::Outline;
use super::palette::{Colour, Planes, colour_at, colour_of, squared_distance};
use crate::math::geometry::{Affine, Vec2};
use crate::vision::raster::{Grey, Picture, Window};
use crate::vision::scene::View;

/// A body's radius spans at least this many samples, and under twice as many, so the work does not grow with its size.
const SAMPLES_IN_RADIUS: f64 = 7.0;
/// An edge is read at this many points, and this share of the half width to either side.
const EDGE_POINTS: usize = 16;
const EDGE_DEPTH: f64 = 0.25;

pub(super) fn stride_for(radius: f64) -> usize {
    ((radius / SAMPLES_IN_RADIUS) as usize).max(1)
}

/// The part of a square grid of samples that lies in the picture. It is slightly blurred, against noise.
pub(super) struct Cutout {
    pub window: Window,
    pub width: usize,
    pub seen: Planes,
    /// The background, if there is one.
    pub behind: Option<Planes>,
    /// 0 where the mask or another arena rules a body out.
    pub open: Option<Grey>,
}

impl Cutout {
    /// None if it is out of view.
    pub fn of(view: &View, area: &Outline, stride: usize, arena: Option<u16>) -> Option<Self> {
        let reach = area.reach();
        // The grid is fixed to the picture, so a fit does not depend on where it was started.
        let [columns, rows] = [0, 1].map(|axis| {
            let within = |at: f64| at.clamp(0.0, view.scene.size[axis]) as usize;
            within(area.centre[axis] - reach[axis]) / stride * stride..within(area.centre[axis] + reach[axis] + 1.0)
        });
        let window =
            Some(Window { columns, rows, stride }).filter(|own| own.columns.len().min(own.rows.len()) > stride)?;
        // The recent frames of a camera that roams are no background, since a slow body is in them too.
        let with_background = view.scene.background.is_some();
        let sample = |picture: Picture, map: Option<&Affine>| {
            // Only a cover varies evenly across an edge. By colour alone, a ragged edge would only be eroded.
            if (stride == 1 || !with_background) && map.is_none() {
                window.planes(picture)
            } else {
                window.dithered_planes(picture, map)
            }
        };
        let (seen, behind) = if with_background {
            let [seen, behind] = view.sampled_in(&window, sample);
            (seen, Some(behind))
        } else {
            (sample(view.picture, None), None)
        };
        let (width, open) = (seen[0].width, view.open_in(&window, arena));
        let light = view.light_at(area.centre);
        let behind = behind.map(|planes| blurred_colours(&planes, light));
        Some(Self { window, width, seen: blurred_colours(&seen, light), behind, open })
    }

    /// In grey levels: the steps in colour across an outline, all around it, in the frame or in the background.
    pub fn steps_across(&self, outline: &Outline, planes: &Planes) -> impl Iterator<Item = f64> {
        let Window { columns, rows, stride } = &self.window;
        let (first, stride) = (Vec2::new(columns.start as f64, rows.start as f64), *stride as f64);
        let colour_near = move |place: Vec2| {
            let at = (place - first) / stride;
            let (x, index) = (at.x.round() as usize, at.y.round() as usize * self.width + at.x.round() as usize);
            (at.min() > -0.5 && x < self.width && index < planes[0].len()).then(|| colour_at(planes, index))
        };
        let depth = EDGE_DEPTH * outline.axes.minor + stride;
        outline.edge(EDGE_POINTS).filter_map(move |(place, outwards)| {
            let [inside, outside] = [-depth, depth].map(|by| colour_near(place + outwards * by));
            Some(f64::from(squared_distance(inside?, outside?).sqrt()))
        })
    }

    /// Whether the outline is the background's and not the frame's: a body has rested there, and is gone.
    pub fn is_ghost(&self, outline: &Outline) -> bool {
        let edge = |planes| self.steps_across(outline, planes).sum::<f64>();
        self.behind.as_ref().is_some_and(|behind| edge(behind) > edge(&self.seen))
    }

    pub fn places(&self) -> impl Iterator<Item = Vec2> {
        let Window { columns, rows, stride } = &self.window;
        let row = |y: usize| columns.clone().step_by(*stride).map(move |x| Vec2::new(x as f64, y as f64));
        rows.clone().step_by(*stride).flat_map(row)
    }
}

/// A colour as it would be in the background's light, in which bodies are learnt.
#[inline(always)]
pub(super) fn unlit([blue, green, red]: [f32; 3], (gains, offset): ([f32; 3], f32)) -> Colour {
    colour_of([(blue - offset) / gains[0], (green - offset) / gains[1], (red - offset) / gains[2]])
}

/// With weights of 1, 2 and 1 along both axes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn blurred_colours(planes: &[Grey; 3], light: ([f32; 3], f32)) -> Planes {
    let (width, length) = (planes[0].width, planes[0].data.len());
    let (mut down, mut sums) = (vec![0u16; length], [(); 3].map(|()| vec![0u16; length]));
    for (plane, sums) in planes.iter().zip(&mut sums) {
        // The middle rows are one long loop, and the first and the last stand in for the rows beyond them.
        let (second, last) = (width.min(length - width), length - width);
        let parts = [
            (0..width, 0, second),
            (width..last.max(width), 0, length.min(2 * width)),
            (last..length, last - second, last),
        ];
        for (rows, above, below) in parts {
            let [above, own, below] = [&plane.data[above..], &plane.data[rows.start..], &plane.data[below..]];
            for (((out, &a), &b), &c) in down[rows].iter_mut().zip(above).zip(own).zip(below) {
                *out = u16::from(a) + 2 * u16::from(b) + u16::from(c);
            }
        }
        for (((out, a), b), c) in sums[1..].iter_mut().zip(&down).zip(&down[1..]).zip(&down[2..]) {
            *out = a + 2 * b + c;
        }
        for (out, row) in sums.chunks_mut(width).zip(down.chunks(width)) {
            (out[0], out[width - 1]) = (3 * row[0] + row[1], 3 * row[width - 1] + row[width - 2]);
        }
    }
    let mut colours = [(); 3].map(|()| vec![0.0; length]);
    let ([first, second, third], [blue, green, red]) = (&mut colours, &sums);
    for (((a, b), c), ((&blue, &green), &red)) in
        first.iter_mut().zip(second).zip(third).zip(blue.iter().zip(green).zip(red))
    {
        [*a, *b, *c] = unlit([f32::from(blue) / 16.0, f32::from(green) / 16.0, f32::from(red) / 16.0], light);
    }
    colours
}
