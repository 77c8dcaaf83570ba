//! Draws on frames what the trajectory says of them.

mod canvas;
mod overlay;
mod preview;
mod regions;
mod stamp;

pub(crate) use canvas::Colour;
pub(crate) use overlay::{Layer, Overlay, Style};
pub(crate) use preview::preview;
pub(crate) use regions::top_corner;
pub(crate) use stamp::{shows, stamp};

/// The first seven are Okabe and Ito's, which stay distinct under the common kinds of colour blindness. Each of the
/// rest is as far as can be from those before it, and from white, grey and the red of a doubt.
#[rustfmt::skip]
const PALETTE: [Colour; 24] = [
    [230, 159, 0], [86, 180, 233], [0, 158, 115], [240, 228, 66], [0, 114, 178], [213, 94, 0], [204, 121, 167],
    [135, 0, 165], [90, 90, 15], [120, 240, 210], [120, 60, 75], [255, 195, 165], [0, 90, 90], [60, 210, 75],
    [255, 195, 255], [135, 120, 255], [165, 165, 105], [210, 0, 105], [165, 0, 0], [105, 150, 0], [180, 105, 90],
    [255, 135, 255], [210, 225, 165], [255, 135, 120],
];

/// The same in every frame, video and report.
pub(crate) fn colour_of(id: i64) -> Colour {
    PALETTE[id.wrapping_sub(1).rem_euclid(PALETTE.len() as i64) as usize]
}

#[cfg(test)]
mod tests {
    use super::*;
    use opencv::core::{Mat, Vec3f};
    use opencv::{imgproc, prelude::*};

    #[test]
    fn every_label_has_the_contrast_that_small_text_needs() {
        let luminance = |colour: Colour| {
            let (colour, mut lab) = ([Vec3f::from(colour.map(|level| f32::from(level) / 255.0))], Mat::default());
            imgproc::cvt_color_def(&Mat::from_slice(&colour).unwrap(), &mut lab, imgproc::COLOR_RGB2Lab).unwrap();
            ((lab.data_typed::<Vec3f>().unwrap()[0][0] + 16.0) / 116.0).powi(3) + 0.05
        };
        for plate in PALETTE {
            let ratio = luminance(plate) / luminance(canvas::ink_on(plate));
            assert!(ratio.max(ratio.recip()) > 4.3, "{plate:?}: {ratio}");
        }
    }

    #[test]
    fn the_colours_of_24_tracks_are_far_apart_in_cielab() {
        let colours: Vec<_> =
            (1..=24).map(|id| Vec3f::from(colour_of(id).map(|level| f32::from(level) / 255.0))).collect();
        let mut lab = Mat::default();
        imgproc::cvt_color_def(&Mat::from_slice(&colours).unwrap(), &mut lab, imgproc::COLOR_RGB2Lab).unwrap();
        let lab = lab.data_typed::<Vec3f>().unwrap();
        for (index, a) in lab.iter().enumerate() {
            let distance = |b: &Vec3f| (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f32>().sqrt();
            assert!(lab[..index].iter().all(|b| distance(b) > 20.0), "track {}", index + 1);
        }
    }
}
