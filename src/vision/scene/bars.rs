//! The black bars that pad a picture to another shape. An object that goes behind one has left the picture.

use crate::math::geometry::Rect;
use crate::vision::raster::{Coarse, Grey};

/// In grey levels: a bar is no lighter than this.
const BLACK: u8 = 4;
/// Shrinking and compression blur a bar's edge over this many lines.
const EDGE_LINES: usize = 2;

/// The part of a background that no bar covers, in full-size pixels.
pub(super) fn within_bars(background: &Coarse) -> Rect {
    let levels = background.mapped(|[blue, green, red]| blue.max(green).max(red));
    let Grey { width, height, .. } = levels;
    let column = |x: usize| (0..height).filter(|&y| levels.at(x, y) > BLACK).count() as f64 / height as f64;
    let row = |y: usize| (0..width).filter(|&x| levels.at(x, y) > BLACK).count() as f64 / width as f64;
    let [left, right] = [bar((0..width).map(column)), bar((0..width).rev().map(column))];
    let [top, bottom] = [bar((0..height).map(row)), bar((0..height).rev().map(row))];
    let full = |lines: usize| (lines * background.factor) as f64;
    Rect { left: full(left), top: full(top), width: full(width - left - right), height: full(height - top - bottom) }
}

/// How many lines a bar takes, given the share of each that is not black, from the outside inwards.
fn bar(shares: impl Iterator<Item = f64> + Clone) -> usize {
    let black = shares.clone().take_while(|&share| share == 0.0).count();
    // A picture begins along a straight line, which a lit dish in a dark room does not.
    if shares.skip(black).take(EDGE_LINES).any(|share| share > 0.5) { black } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::raster::Window;

    fn shown(is_lit: impl Fn(usize, usize) -> bool) -> Rect {
        let plane = Window { columns: 0..160, rows: 0..120, stride: 1 }.map(|x, y| 20 * u8::from(is_lit(x, y)));
        within_bars(&Coarse { planes: [plane.clone(), plane.clone(), plane], factor: 2 })
    }

    #[test]
    fn bars_are_left_out_but_the_dark_around_a_dish_is_not() {
        let padded = shown(|x, y| (20..130).contains(&x) && y >= 10);
        assert_eq!(padded, Rect { left: 40.0, top: 20.0, width: 220.0, height: 220.0 });
        assert_eq!(shown(|x, y| x.abs_diff(80).pow(2) + y.abs_diff(60).pow(2) < 2500), Rect::picture(320.0, 240.0));
        assert_eq!(shown(|_, _| false), Rect::picture(320.0, 240.0));
    }
}
