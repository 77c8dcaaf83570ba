//! Sets a scene up for tracking in arenas.

use crate::settings::{Objects, Settings};
use crate::vision::detect::{BlobOptions, Blobs, Motion};
use crate::vision::scene::{ArenaOptions, Rig, RigSource, Scene};
use anyhow::Result;
use opencv::core::Mat;

/// Finds the arenas, unless they are known.
pub(super) fn divide(scene: &mut Scene, samples: &[Mat], options: &ArenaOptions, settings: &Settings) -> Result<()> {
    let blobs = BlobOptions { objects: Objects::Auto, min_area: settings.min_area, max_area: settings.max_area };
    let statistics = |scene: &Scene| Blobs::new(Motion, scene, blobs).statistics(scene, samples);
    let rig: Rig = match &options.source {
        RigSource::Known(rig) => rig.clone(),
        RigSource::Find(wanted) => scene.find_rig(*wanted, &statistics(scene)?, options.objects)?,
    };
    scene.divide(rig, options)
}
