//! Strips of crops along the tracks.

use crate::math::geometry::Vec2;
use crate::math::number_format::clock_text;
use crate::math::statistics::median;
use crate::output::footage::Footage;
use crate::trajectory::analysis::reason_text;
use crate::trajectory::{Point, Track};
use crate::video::encode_still;
use anyhow::Result;
use base64::Engine;
use opencv::core::{CV_8UC3, Mat, Point2f, Rect, Scalar, Size};
use opencv::imgproc;
use opencv::prelude::*;
use serde_json::{Value, json};

const CROPS: usize = 8;
const CROP_SIDE: i32 = 64;
/// A crop is this many times the object's size, so that it shows what is around it.
const CONTEXT: f64 = 2.2;
/// The least of the picture that a crop shows, in pixels.
const LEAST_SIDE: f64 = 24.0;

impl Footage<'_> {
    /// For each track, one picture of crops side by side, and what each of them is.
    pub fn strips(&self, tracks: &[&Track]) -> Vec<Value> {
        let tracks: Vec<_> = tracks.iter().filter(|track| !track.points.is_empty()).collect();
        let shown: Vec<Vec<&Point>> = tracks.iter().map(|track| points_to_show(track)).collect();
        // A page is worth having without them.
        let Ok(pictures) = self.crop(&shown) else { return Vec::new() };
        let strip = |((track, points), picture): ((&&Track, &Vec<&Point>), Mat)| {
            let crop = |point: &&Point| {
                let doubt = track.doubt_at(point.frame).map(|doubt| reason_text(doubt.reason));
                json!({"frame": point.frame, "t": point.t, "time": clock_text(point.t), "doubt": doubt, "seen": point.is_measured()})
            };
            Some(json!({
                "track": track.title(),
                "side": CROP_SIDE,
                "jpeg": base64(&encode_still(&picture, ".jpg").ok()?),
                "crops": points.iter().map(crop).collect::<Vec<_>>(),
            }))
        };
        tracks.into_iter().zip(&shown).zip(pictures).filter_map(strip).collect()
    }

    /// Goes through the video once, in order of frame.
    fn crop(&self, shown: &[Vec<&Point>]) -> Result<Vec<Mat>> {
        let blank = |points: &Vec<&Point>| {
            Mat::new_rows_cols_with_default(CROP_SIDE, CROP_SIDE * points.len() as i32, CV_8UC3, Scalar::all(0.0))
        };
        let mut pictures = shown.iter().map(blank).collect::<Result<Vec<_>, _>>()?;
        let cells = shown.iter().enumerate().flat_map(|(row, points)| (0..).zip(points).map(move |cell| (row, cell)));
        let mut cells: Vec<(usize, (i32, &&Point))> = cells.collect();
        cells.sort_by_key(|(_, (_, point))| point.frame);
        let mut moments = cells.chunk_by(|a, b| a.1.1.frame == b.1.1.frame);
        self.each_frame(moments.clone().map(|same_frame| same_frame[0].1.1.frame), |image| {
            let zoom = f64::from(image.cols()) / f64::from(self.trajectory.video.width);
            for &(row, (column, point)) in moments.next().unwrap_or_default() {
                let usual = median(shown[row].iter().map(|point| point.size().max())).unwrap_or(0.0);
                let side = (CONTEXT * usual.max(0.7 * point.size().max())).max(LEAST_SIDE) * zoom;
                let mut cell = pictures[row].roi_mut(Rect::new(column * CROP_SIDE, 0, CROP_SIDE, CROP_SIDE))?;
                square(image, point.position() * zoom, side)?.copy_to(&mut cell)?;
            }
            Ok(())
        })?;
        Ok(pictures)
    }
}

/// Evenly along the track, except that the longest doubts take the places nearest to them.
fn points_to_show(track: &Track) -> Vec<&Point> {
    let (all, count) = (track.points.len(), CROPS.min(track.points.len()));
    let mut indices: Vec<usize> = (0..count).map(|step| (2 * step + 1) * all / (2 * count)).collect();
    let mut doubts = track.doubted_stretches();
    doubts.sort_by_key(|[first, last]| last - first);
    for &[first, last] in &doubts[doubts.len().saturating_sub(CROPS / 2)..] {
        let [from, until] =
            [first, last.saturating_add(1)].map(|frame| track.points.partition_point(|point| point.frame < frame));
        if from < until {
            indices[from.midpoint(until) * count / all] = from.midpoint(until);
        }
    }
    indices.sort_unstable();
    indices.into_iter().map(|index| &track.points[index]).collect()
}

fn square(image: &Mat, centre: Vec2, side: f64) -> Result<Mat> {
    let side = (side as i32).clamp(1, image.cols().max(image.rows()));
    let centre = centre.sup(&Vec2::zeros()).inf(&Vec2::new((image.cols() - 1).into(), (image.rows() - 1).into()));
    let (mut cut, mut small) = (Mat::default(), Mat::default());
    imgproc::get_rect_sub_pix(
        image,
        Size::new(side, side),
        Point2f::new(centre.x as f32, centre.y as f32),
        &mut cut,
        -1,
    )?;
    let method = if side > CROP_SIDE { imgproc::INTER_AREA } else { imgproc::INTER_CUBIC };
    imgproc::resize(&cut, &mut small, Size::new(CROP_SIDE, CROP_SIDE), 0.0, 0.0, method)?;
    Ok(small)
}

fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}
