//! Pixels fixed to the scene, as it lies in the first frame tracked, however the camera moves.

use crate::math::geometry::{Affine, Mat2, Rect, Vec2};
use crate::vision::FrameRecord;

/// A camera that strays by less than this many pixels is still.
const STILL: f64 = 1.0;

/// For each frame, the map from its picture to the scene.
pub(super) struct CameraPath(Vec<(u64, Affine)>);

impl CameraPath {
    /// None if the camera is still. The records are of this region of the picture.
    pub fn of(records: &[FrameRecord], region: &Rect) -> Option<Self> {
        let (first, uncrop) = (records.first()?.from_scene, Affine::new(Mat2::identity(), region.corner()));
        let to_scene =
            |record: &FrameRecord| uncrop.inverse().then(&record.from_scene.inverse()).then(&first).then(&uncrop);
        let places = [0.25, 0.75].map(|share| region.corner() + region.size() * share);
        let moves = records.iter().map(to_scene).any(|map| places.iter().any(|&at| map.shift_at(at).norm() > STILL));
        moves.then(|| Self(records.iter().map(|record| (record.frame, to_scene(record))).collect()))
    }

    pub fn in_scene(&self, frame: u64, position: Vec2) -> Vec2 {
        let index = self.0.partition_point(|(own, _)| *own < frame).min(self.0.len() - 1);
        self.0[index].1.apply(position)
    }
}
