//! Eight numbers at once, for the loops that the compiler does not vectorise by itself.
//!
//! The width is the same on every processor and no product is fused with a sum, so all of them give the same results.

use fearless_simd::{Simd, f32x8, prelude::*};

pub(crate) const LANES: usize = 8;

/// Evaluates an expression with the best instructions that the processor has. What it calls must be `inline(always)`.
macro_rules! vectorised {
    ($simd:pat => $expression:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $expression)
    };
}
pub(crate) use vectorised;

/// The first of these values, with zeros if they are too few.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32]) -> f32x8<S> {
    match values.first_chunk() {
        Some(whole) => f32x8::load_array_ref(simd, whole),
        None => f32x8::load_array(simd, padded(values)),
    }
}

#[cold]
fn padded(values: &[f32]) -> [f32; LANES] {
    std::array::from_fn(|lane| values.get(lane).copied().unwrap_or(0.0))
}

/// Writes as many lanes as there is room for.
#[inline(always)]
pub(crate) fn store<S: Simd>(lanes: f32x8<S>, out: &mut [f32]) {
    match out.first_chunk_mut() {
        Some(whole) => lanes.store_array(whole),
        None => out.iter_mut().zip(lanes.to_array()).for_each(|(out, lane)| *out = lane),
    }
}

#[inline(always)]
pub(crate) fn squared<S: Simd>(lanes: f32x8<S>) -> f32x8<S> {
    lanes * lanes
}

/// Kept between 0 and 1.
#[inline(always)]
pub(crate) fn share<S: Simd>(lanes: f32x8<S>) -> f32x8<S> {
    lanes.max(0.0).min(1.0)
}
