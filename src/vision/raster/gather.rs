//! The colours of a picture on a grid. Each is fetched as one 32-bit word, and the rest is done in vectors.

use super::{Grey, Picture};
use crate::math::geometry::{Affine, Vec2};

/// A place between pixels is rounded to this many parts of one.
const PARTS: u32 = 64;
/// Until then it is a whole number with this many more bits.
const FINE_BITS: u32 = 24;

/// A column of a grid with how far it is moved down, or a row with how far it is moved along.
pub(super) type Line = (i32, i32);

impl Picture<'_> {
    /// The blue, green and red of the pixel at this index, from the lowest byte up. The top byte is anything.
    #[inline(always)]
    fn word(&self, index: usize) -> u32 {
        match self.pixels.as_flattened().get(3 * index..3 * index + 4) {
            Some(&[blue, green, red, next]) => u32::from_le_bytes([blue, green, red, next]),
            _ => self.last_pair(index) as u32,
        }
    }

    /// The same with the next pixel above it. What lies beyond the picture is 0.
    #[inline(always)]
    fn pair(&self, index: usize) -> u64 {
        match self.pixels.as_flattened().get(3 * index..3 * index + 8).and_then(<[u8]>::first_chunk) {
            Some(bytes) => u64::from_le_bytes(*bytes),
            None => self.last_pair(index),
        }
    }

    /// Bilinear, to the nearest level. Its edge is repeated.
    pub fn interpolated_levels<const N: usize>(&self, places: &[Vec2; N]) -> [[u8; 3]; N] {
        let (mut parts, mut pairs, mut words) = ([[0; N]; 2], [[0; N]; 2], [0; N]);
        for (axis, length) in [self.width, self.height].into_iter().enumerate() {
            let last = f64::from((length as u32 - 1) * PARTS);
            for (part, place) in parts[axis].iter_mut().zip(places) {
                *part = (place[axis] * f64::from(PARTS) + 0.5).max(0.0).min(last) as i32 as u32;
            }
        }
        mix(*self, parts.each_ref().map(|own| &own[..]), pairs.each_mut().map(|own| &mut own[..]), &mut words);
        words.map(|word| [word as u8, (word >> 8) as u8, (word >> 16) as u8])
    }

    #[cold]
    fn last_pair(&self, index: usize) -> u64 {
        let rest = self.pixels.get(index..).unwrap_or_default().as_flattened();
        u64::from_le_bytes(std::array::from_fn(|byte| rest.get(byte).copied().unwrap_or(0)))
    }
}

/// Its own pixels, as planes. Its edge is repeated.
pub(super) fn picked(picture: Picture, columns: &[Line], rows: &[Line]) -> [Grey; 3] {
    let (width, right, bottom) = (picture.width as i32, picture.width as i32 - 1, picture.height as i32 - 1);
    let extent = |values: &mut dyn Iterator<Item = i32>| {
        values.fold((i32::MAX / 2, i32::MIN / 2), |(least, most), value| (least.min(value), most.max(value)))
    };
    let [xs, downs] = [extent(&mut columns.iter().map(|own| own.0)), extent(&mut columns.iter().map(|own| own.1))];
    let offsets: Vec<i32> = columns.iter().map(|(x, down)| down * width + x).collect();
    let mut words = vec![0; columns.len() * rows.len()];
    for (out, &(y, along)) in words.chunks_exact_mut(columns.len().max(1)).zip(rows) {
        if (xs.0 + along).min(downs.0 + y) >= 0 && xs.1 + along <= right && downs.1 + y <= bottom {
            for (out, offset) in out.iter_mut().zip(&offsets) {
                *out = picture.word((y * width + along + offset) as u32 as usize);
            }
        } else {
            for (out, (x, down)) in out.iter_mut().zip(columns) {
                *out = picture.word(((y + down).min(bottom).max(0) * width + (x + along).min(right).max(0)) as usize);
            }
        }
    }
    planes_of(&words, columns.len(), rows.len())
}

/// Bilinear, at the places that the map leads to. Its edge is repeated.
pub(super) fn interpolated(picture: Picture, map: &Affine, columns: &[Line], rows: &[Line]) -> [Grey; 3] {
    let (mut sampler, mut words) = (RowSampler::new(picture, map, columns), vec![0; columns.len() * rows.len()]);
    words.chunks_exact_mut(columns.len().max(1)).zip(rows).for_each(|(out, &row)| sampler.sample(row, out));
    planes_of(&words, columns.len(), rows.len())
}

/// Interpolates one row of a grid after another.
struct RowSampler<'a> {
    picture: Picture<'a>,
    map: Affine,
    /// What each column adds to a row's place, along x and y.
    offsets: [Vec<i64>; 2],
    /// The rest is for each column of one row: its place in parts, and the pairs of pixels above and below that.
    places: [Vec<u32>; 2],
    pairs: [Vec<u64>; 2],
}

impl<'a> RowSampler<'a> {
    fn new(picture: Picture<'a>, map: &Affine, columns: &[Line]) -> Self {
        let offsets = columns.iter().map(|&(x, down)| fine(map.linear() * Vec2::new(x.into(), down.into())));
        let (places, pairs) = ([(); 2].map(|()| vec![0; columns.len()]), [(); 2].map(|()| vec![0; columns.len()]));
        Self { picture, map: *map, offsets: offsets.unzip().into(), places, pairs }
    }

    fn sample(&mut self, (y, along): Line, words: &mut [u32]) {
        let start = fine(self.map.apply(Vec2::new(along.into(), y.into())).add_scalar(0.5 / f64::from(PARTS)));
        sample(self, start.into(), words);
    }
}

/// In whole numbers, of which two can be added and still fit 32 bits as parts.
fn fine(place: Vec2) -> (i64, i64) {
    let fine = |at: f64| (at.clamp(-1e7, 1e7) * f64::from(PARTS << FINE_BITS)) as i64;
    (fine(place.x), fine(place.y))
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sample(sampler: &mut RowSampler, start: [i64; 2], words: &mut [u32]) {
    let (picture, RowSampler { offsets, places, pairs: [uppers, lowers], .. }) = (sampler.picture, sampler);
    for (axis, length) in [picture.width, picture.height].into_iter().enumerate() {
        let last = (length as i32 - 1) * PARTS as i32;
        for (place, offset) in places[axis].iter_mut().zip(&offsets[axis]) {
            *place = (((start[axis] + offset) >> FINE_BITS) as i32).min(last).max(0) as u32;
        }
    }
    mix(picture, [&places[0], &places[1]], [uppers, lowers], words);
}

/// `places` are along x and y, in parts. The pairs of pixels above and below each are gathered first.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn mix(picture: Picture, places: [&[u32]; 2], pairs: [&mut [u64]; 2], words: &mut [u32]) {
    /// Blue and red have room to be mixed as one number.
    const BLUE_AND_RED: u32 = 0xff_00ff;
    let (places, [uppers, lowers]) = (|| places[0].iter().zip(places[1]), pairs);
    for ((upper, lower), (u, v)) in uppers.iter_mut().zip(lowers.iter_mut()).zip(places()) {
        // On the last column or row, whatever comes next has no weight.
        let index = (v / PARTS * picture.width as u32 + u / PARTS) as usize;
        (*upper, *lower) = (picture.pair(index), picture.pair(index + picture.width));
    }
    for ((out, (&upper, &lower)), (u, v)) in words.iter_mut().zip(uppers.iter().zip(lowers.iter())).zip(places()) {
        let (across, down) = (u % PARTS, v % PARTS);
        let along = |left: u32, right: u32| left * (PARTS - across) + right * across;
        let level =
            |upper: u32, lower: u32| (upper * (PARTS - down) + lower * down + PARTS * PARTS / 2) / (PARTS * PARTS);
        let [a, b, c, d] = [upper as u32, (upper >> 24) as u32, lower as u32, (lower >> 24) as u32];
        let (upper, lower) = (along(a & BLUE_AND_RED, b & BLUE_AND_RED), along(c & BLUE_AND_RED, d & BLUE_AND_RED));
        let green = level(along(a >> 8 & 0xff, b >> 8 & 0xff), along(c >> 8 & 0xff, d >> 8 & 0xff));
        *out = level(upper & 0xffff, lower & 0xffff) | green << 8 | level(upper >> 16, lower >> 16) << 16;
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn planes_of(words: &[u32], width: usize, height: usize) -> [Grey; 3] {
    let [mut blue, mut green, mut red] = [(); 3].map(|()| Grey::new(width, height));
    for (((blue, green), red), word) in blue.data.iter_mut().zip(&mut green.data).zip(&mut red.data).zip(words) {
        (*blue, *green, *red) = (*word as u8, (word >> 8) as u8, (word >> 16) as u8);
    }
    [blue, green, red]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::rotation;

    /// Every pixel of a grid that reaches beyond a picture of noise on all sides.
    fn check(planes: impl Fn(Picture, &[Line], &[Line]) -> [Grey; 3], expected: impl Fn(Picture, Vec2) -> [u8; 3]) {
        let pixels: Vec<_> =
            (0..31 * 23usize).map(|index| [7, 11, 13].map(|own| (index * index * own) as u8)).collect();
        let picture = Picture { width: 31, height: 23, pixels: &pixels };
        for (columns, rows) in [(-3..34, -2..26), (4..20, 3..12)] {
            let [columns, rows] = [columns, rows].map(|all| Vec::from_iter(all.map(|at| (at, at % 3 - 1))));
            let planes = planes(picture, &columns, &rows);
            for (row, (y, along)) in rows.iter().enumerate() {
                for (column, (x, down)) in columns.iter().enumerate() {
                    let place = Vec2::new((x + along).into(), (y + down).into());
                    assert_eq!(planes.each_ref().map(|own| own.at(column, row)), expected(picture, place), "{place}");
                }
            }
        }
    }

    #[test]
    fn picked_pixels_are_the_pictures_own() {
        check(picked, |picture, at| picture.at((at.x as usize).min(30), (at.y as usize).min(22)));
    }

    #[test]
    fn grids_and_single_places_are_interpolated_as_in_plain_arithmetic() {
        for (angle, zoom, shift) in [(0.0, 1.0, 0.0), (0.03, 1.02, -3.3), (2.0, 0.7, 21.4), (0.0, 1.0, 1e12)] {
            let map = Affine::new(rotation(angle) * zoom, Vec2::repeat(shift));
            let expected = |picture: Picture, at: Vec2| {
                let nearest_part = map.apply(at).map(|at| (at * 64.0).round() / 64.0);
                let levels = picture.interpolated(nearest_part).map(|level| level.round() as u8);
                assert_eq!(picture.interpolated_levels(&[map.apply(at)]), [levels], "{at}");
                levels
            };
            check(|picture, columns, rows| interpolated(picture, &map, columns, rows), expected);
        }
    }
}
