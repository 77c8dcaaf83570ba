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
            _ => self.last_word(index),
        }
    }

    #[cold]
    fn last_word(&self, index: usize) -> u32 {
        let [blue, green, red] = self.pixels[index];
        u32::from_le_bytes([blue, green, red, 0])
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
pub(super) struct RowSampler<'a> {
    picture: Picture<'a>,
    map: Affine,
    /// What each column adds to a row's place.
    offsets: Vec<[i64; 2]>,
    /// For each column: the four pixels around its place, and how many parts that is across and down from the first.
    cells: [Vec<u32>; 6],
}

impl<'a> RowSampler<'a> {
    pub fn new(picture: Picture<'a>, map: &Affine, columns: &[Line]) -> Self {
        let offsets = columns.iter().map(|&(x, down)| fine(map.linear() * Vec2::new(x.into(), down.into()))).collect();
        Self { picture, map: *map, offsets, cells: [(); 6].map(|()| vec![0; columns.len()]) }
    }

    pub fn sample(&mut self, (y, along): Line, words: &mut [u32]) {
        let Picture { width, height, .. } = self.picture;
        let start = fine(self.map.apply(Vec2::new(along.into(), y.into())).add_scalar(0.5 / f64::from(PARTS)));
        let within =
            |at: i64, length: usize| (at >> FINE_BITS).min((length as i64 - 1) * i64::from(PARTS)).max(0) as u32;
        let count = self.offsets.len();
        let [a, b, c, d, across, down] = self.cells.each_mut().map(|cells| &mut cells[..count]);
        for (index, offset) in self.offsets.iter().enumerate() {
            let (u, v) = (within(start[0] + offset[0], width), within(start[1] + offset[1], height));
            (across[index], down[index]) = (u % PARTS, v % PARTS);
            // On the last column or row the next one has no weight, and is not there.
            let upper = (v / PARTS) as usize * width + (u / PARTS) as usize;
            let (lower, next) = (upper + if v % PARTS > 0 { width } else { 0 }, usize::from(u % PARTS > 0));
            (a[index], b[index]) = (self.picture.word(upper), self.picture.word(upper + next));
            (c[index], d[index]) = (self.picture.word(lower), self.picture.word(lower + next));
        }
        mix(&self.cells, words);
    }
}

/// In whole numbers, of which two can be added without overflow.
fn fine(place: Vec2) -> [i64; 2] {
    let fine = |at: f64| (at.clamp(-1e9, 1e9) * f64::from(PARTS << FINE_BITS)) as i64;
    [fine(place.x), fine(place.y)]
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn mix(cells: &[Vec<u32>; 6], words: &mut [u32]) {
    /// Blue and red have room to be mixed as one number.
    const BLUE_AND_RED: u32 = 0xff_00ff;
    let [a, b, c, d, across, down] = cells.each_ref().map(|cells| &cells[..words.len()]);
    for (index, out) in words.iter_mut().enumerate() {
        let (across, down) = (across[index], down[index]);
        let along = |left: u32, right: u32| left * (PARTS - across) + right * across;
        let level =
            |upper: u32, lower: u32| (upper * (PARTS - down) + lower * down + PARTS * PARTS / 2) / (PARTS * PARTS);
        let [a, b, c, d] = [a[index], b[index], c[index], d[index]];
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
