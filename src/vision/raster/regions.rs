//! The filled outer contours of a mask.

use crate::vision::raster::Grey;
use anyhow::Result;
use opencv::core::{Point, Vector};
use opencv::imgproc;
use std::ops::Range;

/// A stretch of one row.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub y: usize,
    pub x: Range<usize>,
}

/// The pixels inside one contour, row by row.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub spans: Vec<Span>,
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Region {
    pub fn pixels(&self) -> impl Iterator<Item = (usize, usize)> {
        self.spans.iter().flat_map(|span| span.x.clone().map(|x| (x, span.y)))
    }

    pub fn area(&self) -> usize {
        self.spans.iter().map(|span| span.x.len()).sum()
    }

    pub fn shifted(&self, (x, y): (usize, usize)) -> Self {
        let moved = |range: &Range<usize>, by: usize| range.start + by..range.end + by;
        let spans = self.spans.iter().map(|span| Span { y: span.y + y, x: moved(&span.x, x) }).collect();
        Self { spans, columns: moved(&self.columns, x), rows: moved(&self.rows, y) }
    }

    /// A mask of this size with the region grown by `margin` on every side, whose top-left pixel is `corner`.
    pub fn stencil(&self, margin: usize, corner: (usize, usize), width: usize, height: usize) -> Grey {
        let mut stencil = Grey::new(width, height);
        let grown = |range: Range<usize>, start: usize, length: usize| {
            range.start.saturating_sub(margin + start).min(length)
                ..(range.end + margin).saturating_sub(start).min(length)
        };
        for span in &self.spans {
            for y in grown(span.y..span.y + 1, corner.1, height) {
                stencil.data[y * width..][grown(span.x.clone(), corner.0, width)].fill(1);
            }
        }
        stencil
    }
}

/// The regions of the pixels that are not zero, with their holes filled.
pub(crate) fn regions(mask: &Grey) -> Result<Vec<Region>> {
    regions_at(mask, 0, 0)
}

/// The same for a mask whose top-left pixel lies here in a larger picture.
pub(crate) fn regions_at(mask: &Grey, x: i32, y: i32) -> Result<Vec<Region>> {
    // Most of a frame is empty, and OpenCV would copy and scan it all.
    let is_used = |row: &[u8]| row.iter().fold(0, |any, &level| any | level) != 0;
    let used: Vec<bool> = mask.data.chunks(mask.width).map(is_used).collect();
    let (mut regions, mut top) = (Vec::new(), 0);
    for band in used.chunk_by(|a, b| a == b) {
        if band[0] {
            let rows = &mask.data[top * mask.width..][..band.len() * mask.width];
            let rows = opencv::core::Mat::new_rows_cols_with_data(band.len() as i32, mask.width as i32, rows)?;
            let mut contours = Vector::<Vector<Point>>::new();
            imgproc::find_contours(
                &rows,
                &mut contours,
                imgproc::RETR_EXTERNAL,
                imgproc::CHAIN_APPROX_NONE,
                Point::new(x, y + top as i32),
            )?;
            regions.extend(contours.iter().filter_map(|contour| filled(contour.as_slice())));
        }
        top += band.len();
    }
    Ok(regions)
}

/// Fills a closed chain of neighbouring pixels by the even-odd rule.
fn filled(chain: &[Point]) -> Option<Region> {
    // A stretch of a row as one number, which is quick to sort: its row, its first column and its last.
    let stretch = |y: i32, first: i32, last: i32| (y as u64) << 40 | (first as u64) << 20 | last as u64;
    let field = |stretch: u64, shift: u32| (stretch >> shift & 0xf_ffff) as usize;
    let steps = chain.iter().zip(chain.iter().skip(1).chain(chain.first()));
    let uppers = steps.filter(|(a, b)| a.y != b.y).map(|(a, b)| if a.y < b.y { a } else { b });
    let mut crossings = Vec::with_capacity(chain.len());
    crossings.extend(uppers.map(|at| stretch(at.y, at.x, 0)));
    crossings.sort_unstable();
    let mut pieces = Vec::with_capacity(2 * chain.len());
    pieces.extend(crossings.chunks_exact(2).map(|pair| pair[0] | field(pair[1], 20) as u64));
    pieces.extend(chain.chunk_by(|a, b| a.y == b.y).map(|run| {
        let (first, last) = run.iter().fold((i32::MAX, 0), |(first, last), at| (first.min(at.x), last.max(at.x)));
        stretch(run[0].y, first, last)
    }));
    pieces.sort_unstable();
    let mut spans: Vec<Span> = Vec::with_capacity(crossings.len() / 2 + 1);
    for (y, start, end) in pieces.into_iter().map(|own| (field(own, 40), field(own, 20), field(own, 0) + 1)) {
        match spans.last_mut().filter(|last| last.y == y && last.x.end >= start) {
            Some(last) => last.x.end = last.x.end.max(end),
            None => spans.push(Span { y, x: start..end }),
        }
    }
    let columns = spans.iter().map(|span| span.x.start).min()?..spans.iter().map(|span| span.x.end).max()?;
    Some(Region { rows: spans.first()?.y..spans.last()?.y + 1, columns, spans })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_are_filled_and_bays_are_not() {
        let rows = ["#####.#..#", "#...#.#..#", "#####.####", "..........", "....#....."];
        let mask = Grey { width: 10, height: 5, data: rows.concat().bytes().map(|c| u8::from(c == b'#')).collect() };
        let mut areas: Vec<_> = regions(&mask).unwrap().iter().map(Region::area).collect();
        areas.sort_unstable();
        assert_eq!(areas, [1, 8, 15]);
    }
}
