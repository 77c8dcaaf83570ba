//! What `imgproc` offers differently in OpenCV 4 and 5.

use opencv::core::{BORDER_REPLICATE, Mat, Scalar, Size, ToInputArray};
use opencv::imgproc;

/// Euclidean distance, for `distance_transform`. OpenCV 5 has the name in a module that kaltrack does not link.
pub(crate) const DIST_L2: i32 = 2;

/// Warps a picture, and repeats its edges where it has no pixels.
pub(crate) fn warp_affine(
    image: &impl ToInputArray,
    warped: &mut Mat,
    matrix: &Mat,
    size: Size,
    flags: i32,
) -> opencv::Result<()> {
    opencv::opencv_branch_5! {{
        let hint = opencv::core::AlgorithmHint::ALGO_HINT_DEFAULT;
        imgproc::warp_affine(image, warped, matrix, size, flags, BORDER_REPLICATE, Scalar::default(), hint)
    } else {
        imgproc::warp_affine(image, warped, matrix, size, flags, BORDER_REPLICATE, Scalar::default())
    }}
}
