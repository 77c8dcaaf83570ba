//! The eight ways in which a stored picture may be turned and mirrored for display.

use anyhow::Result;
use opencv::core::{self, Mat};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Orientation {
    /// Rows become columns, before any flip.
    pub transposed: bool,
    flip_x: bool,
    flip_y: bool,
}

impl Orientation {
    /// The nearest to a display matrix, which takes (x, y) to (ax + cy, bx + dy).
    pub fn from_matrix([a, b, c, d]: [f64; 4]) -> Self {
        let transposed = b.abs() > a.abs();
        let (x, y) = if transposed { (c, b) } else { (a, d) };
        Self { transposed, flip_x: x < 0.0, flip_y: y < 0.0 }
    }

    pub fn from_clockwise_degrees(degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        Self::from_matrix([cos, sin, -sin, cos])
    }

    /// From a TIFF's orientation tag.
    pub fn from_tiff(tag: u32) -> Self {
        let is_among = |tags: [u32; 4]| tags.contains(&tag);
        Self { transposed: is_among([5, 6, 7, 8]), flip_x: is_among([2, 3, 6, 7]), flip_y: is_among([3, 4, 7, 8]) }
    }

    pub fn is_upright(self) -> bool {
        self == Self::default()
    }

    pub fn apply(self, stored: &Mat, upright: &mut Mat) -> Result<()> {
        match (self.transposed, self.flip_x, self.flip_y) {
            (false, false, false) => core::copy_to(stored, upright, &core::no_array()),
            (false, true, false) => core::flip(stored, upright, 1),
            (false, false, true) => core::flip(stored, upright, 0),
            (false, true, true) => core::rotate(stored, upright, core::ROTATE_180),
            (true, false, false) => core::transpose(stored, upright),
            (true, true, false) => core::rotate(stored, upright, core::ROTATE_90_CLOCKWISE),
            (true, false, true) => core::rotate(stored, upright, core::ROTATE_90_COUNTERCLOCKWISE),
            (true, true, true) => {
                let mut transposed = Mat::default();
                core::transpose(stored, &mut transposed)?;
                core::rotate(&transposed, upright, core::ROTATE_180)
            }
        }?;
        Ok(())
    }
}
