//! MobileNetV3-Large (Howard et al., 2019) up to its fifth stage. RTen's kernels do the matrix products.
//!
//! Channels come last, so a 1 × 1 convolution is one product for a whole batch of pictures, however small each is.

use crate::vision::raster::lanes::{LANES, vectorised};
use fearless_simd::{Simd, f32x8, prelude::*};
use rayon::{ThreadPool, ThreadPoolBuilder};
use rten_gemm::{BiasVector, GemmExecutor, GemmInputA, GemmInputB, GemmOptions, PackedBMatrix};
use rten_tensor::NdTensorView;
use safetensors::SafeTensors;
use std::sync::LazyLock;

static WEIGHTS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/network.safetensors"));
static NETWORK: LazyLock<Network> = LazyLock::new(Network::load);

/// How many blocks each stage has.
const BLOCKS: [usize; 5] = [1, 2, 3, 4, 2];

/// A batch of feature maps of one size, by picture, row, column and channel.
#[derive(Clone)]
pub(super) struct Maps {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub values: Vec<f32>,
}

impl Maps {
    pub fn pictures(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.width * self.height * self.channels)
    }
}

/// The outputs of the second, third and fifth stage, whose cells are 4, 8 and 16 pixels apart.
pub(super) fn stages(input: &Maps) -> [Maps; 3] {
    thread_local! {
        /// RTen shares each product among the threads of its pool, which costs more than such small ones take.
        static ONE_THREAD: ThreadPool = ThreadPoolBuilder::new().num_threads(1).build().expect("a thread can be started");
    }
    ONE_THREAD.with(|pool| pool.install(|| all_stages(input)))
}

fn all_stages(input: &Maps) -> [Maps; 3] {
    let Network { stem, stages } = &*NETWORK;
    let through = |stage: usize, input: &Maps| {
        stages[stage][1..].iter().fold(stages[stage][0].apply(input), |maps, block| block.apply(&maps))
    };
    let fine = through(1, &through(0, &stem.apply(&neighbourhoods(input))));
    let middle = through(2, &fine);
    let coarse = through(4, &through(3, &middle));
    [fine, middle, coarse]
}

/// Each row of `left` times each row of `right`. Both have this many columns.
pub(crate) fn products(left: &[f32], right: &[f32], columns: usize) -> Vec<f32> {
    let [left, right] = [left, right].map(|values| NdTensorView::from_data([values.len() / columns, columns], values));
    product(left, GemmInputB::Unpacked(rten_tensor::AsView::transposed(&right)), None)
}

fn product(left: NdTensorView<f32, 2>, right: GemmInputB<f32>, bias: Option<&[f32]>) -> Vec<f32> {
    let mut out = vec![0.0; rten_tensor::MatrixLayout::rows(&left) * right.cols()];
    let options = GemmOptions { bias: bias.map(BiasVector::Row), ..GemmOptions::default() };
    GemmExecutor::new().gemm(&mut out, GemmInputA::Unpacked(left), right, options).expect("the sizes agree");
    out
}

#[derive(Clone, Copy)]
enum Activation {
    None,
    Relu,
    HardSwish,
    HardSigmoid,
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn activate(values: &mut [f32], activation: Activation) {
    let gate = |value: f32| (value * (1.0 / 6.0) + 0.5).clamp(0.0, 1.0);
    match activation {
        Activation::None => {}
        Activation::Relu => values.iter_mut().for_each(|value| *value = value.max(0.0)),
        Activation::HardSwish => values.iter_mut().for_each(|value| *value *= gate(*value)),
        Activation::HardSigmoid => values.iter_mut().for_each(|value| *value = gate(*value)),
    }
}

/// A convolution's weights, with the output channel last, and with the batch normalisation after it folded in.
struct Kernel {
    weights: Vec<f32>,
    bias: Vec<f32>,
}

impl Kernel {
    /// None if the network has no such layer.
    fn read(file: &SafeTensors, layer: &str, normalisation: Option<&str>) -> Option<Self> {
        let tensor = |layer: &str, part: &str| -> Option<Vec<f32>> {
            let bytes = file.tensor(&format!("{layer}.{part}")).ok()?.data();
            Some(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect())
        };
        let weights = tensor(layer, "weight")?;
        let mut bias = tensor(normalisation.unwrap_or(layer), "bias")?;
        let mut gains = vec![1.0; bias.len()];
        if let Some(layer) = normalisation {
            let [scale, mean, variance] = ["weight", "running_mean", "running_var"].map(|part| tensor(layer, part));
            for (index, ((scale, mean), variance)) in scale?.into_iter().zip(mean?).zip(variance?).enumerate() {
                gains[index] = scale / (variance + 1e-5).sqrt();
                bias[index] -= mean * gains[index];
            }
        }
        let (outputs, inputs) = (bias.len(), weights.len() / bias.len());
        let weight = |index: usize| weights[index % outputs * inputs + index / outputs] * gains[index % outputs];
        Some(Self { weights: (0..weights.len()).map(weight).collect(), bias })
    }

    fn pointwise(self, activation: Activation) -> Pointwise {
        let matrix =
            NdTensorView::from_data([self.weights.len() / self.bias.len(), self.bias.len()], &self.weights[..]);
        Pointwise { weights: GemmExecutor::<f32>::new().prepack_b(matrix), bias: self.bias, activation }
    }
}

struct Pointwise {
    weights: PackedBMatrix<f32>,
    bias: Vec<f32>,
    activation: Activation,
}

impl Pointwise {
    fn apply(&self, input: &Maps) -> Maps {
        let cells = NdTensorView::from_data([input.values.len() / input.channels, input.channels], &input.values[..]);
        let mut values = product(cells, GemmInputB::Packed(&self.weights), Some(&self.bias));
        activate(&mut values, self.activation);
        Maps { channels: self.bias.len(), values, ..*input }
    }
}

/// The 3 × 3 pixels around every second one, as channels. That makes the first convolution a pointwise one.
fn neighbourhoods(input: &Maps) -> Maps {
    let (width, height) = (input.width / 2, input.height / 2);
    let mut values = vec![0.0; input.pictures().len() * width * height * 27];
    for (picture, out) in input.pictures().zip(values.chunks_exact_mut(width * height * 27)) {
        let pixels = picture.as_chunks::<3>().0;
        for (y, out) in out.chunks_exact_mut(width * 27).enumerate() {
            for down in usize::from(y == 0)..3 {
                let row = &pixels[(2 * y + down - 1) * input.width..][..input.width];
                for (x, out) in out.as_chunks_mut::<27>().0.iter_mut().enumerate() {
                    let three = [if x == 0 { [0.0; 3] } else { row[2 * x - 1] }, row[2 * x], row[2 * x + 1]];
                    for channel in 0..3 {
                        out[9 * channel + 3 * down..][..3].copy_from_slice(&three.map(|pixel| pixel[channel]));
                    }
                }
            }
        }
    }
    Maps { width, height, channels: 27, values }
}

/// Filters each channel on its own.
fn depthwise(input: &Maps, kernel: &Kernel, stride: usize) -> Maps {
    let (width, height, channels) = (input.width / stride, input.height / stride, input.channels);
    let side = (kernel.weights.len() / channels).isqrt();
    let taps =
        |at: usize, length: usize| (side / 2).saturating_sub(at * stride)..side.min(length + side / 2 - at * stride);
    let mut values = vec![0.0; input.pictures().len() * width * height * channels];
    let (weights, bias, vectors) = (kernel.weights.as_chunks().0, kernel.bias.as_chunks().0, channels / LANES);
    let mut terms = Vec::with_capacity(side * side);
    vectorised!(simd => for (picture, out) in input.pictures().zip(values.chunks_exact_mut(width * height * channels)) {
        let picture = picture.as_chunks().0;
        for (cell, out) in out.as_chunks_mut().0.chunks_exact_mut(vectors).enumerate() {
            let (x, y) = (cell % width, cell / width);
            terms.clear();
            for down in taps(y, input.height) {
                let row = (y * stride + down - side / 2) * input.width + x * stride;
                let term = |across: usize| ((row + across - side / 2) * vectors, (down * side + across) * vectors);
                terms.extend(taps(x, input.width).map(term));
            }
            let mut done = 0;
            while done < vectors {
                let (picture, weights, bias, out) = (&picture[done..], &weights[done..], &bias[done..], &mut out[done..]);
                done += match vectors - done {
                    8.. => weighted_sums::<_, 8>(simd, picture, weights, &terms, bias, out),
                    4.. => weighted_sums::<_, 4>(simd, picture, weights, &terms, bias, out),
                    2.. => weighted_sums::<_, 2>(simd, picture, weights, &terms, bias, out),
                    _ => weighted_sums::<_, 1>(simd, picture, weights, &terms, bias, out),
                };
            }
        }
    });
    Maps { width, height, channels, values }
}

type Vector = [f32; LANES];

/// Does `N` vectors of channels, whose sums then stay in registers. Each term has an index of a value and of a weight.
#[inline(always)]
fn weighted_sums<S: Simd, const N: usize>(
    simd: S,
    values: &[Vector],
    weights: &[Vector],
    terms: &[(usize, usize)],
    bias: &[Vector],
    out: &mut [Vector],
) -> usize {
    let mut sums = [f32x8::splat(simd, 0.0); N];
    for &(value, weight) in terms {
        let (values, weights) = (&values[value..value + N], &weights[weight..weight + N]);
        for index in 0..N {
            sums[index] += f32x8::load_array_ref(simd, &values[index]) * f32x8::load_array_ref(simd, &weights[index]);
        }
    }
    for index in 0..N {
        (sums[index] + f32x8::load_array_ref(simd, &bias[index])).store_array(&mut out[index]);
    }
    N
}

/// An inverted residual block, with squeeze and excitation in some stages.
struct Block {
    expansion: Option<Pointwise>,
    depthwise: Kernel,
    stride: usize,
    activation: Activation,
    excitation: Option<(Pointwise, Pointwise)>,
    projection: Pointwise,
}

impl Block {
    fn read(file: &SafeTensors, stage: usize, index: usize) -> Option<Self> {
        let name = |part: &str| format!("blocks.{stage}.{index}.{part}");
        let layer = |part: &str, number: usize| Kernel::read(file, &name(part), Some(&name(&format!("bn{number}"))));
        let plain = |part: &str, activation| Some(Kernel::read(file, &name(part), None)?.pointwise(activation));
        let activation = if stage < 3 { Activation::Relu } else { Activation::HardSwish };
        let (expansion, depthwise, projection) = match stage {
            0 => (None, layer("conv_dw", 1)?, layer("conv_pw", 2)?),
            _ => (layer("conv_pw", 1), layer("conv_dw", 2)?, layer("conv_pwl", 3)?),
        };
        Some(Self {
            expansion: expansion.map(|kernel| kernel.pointwise(activation)),
            depthwise,
            stride: if index == 0 && (1..=3).contains(&stage) { 2 } else { 1 },
            activation,
            excitation: plain("se.conv_reduce", Activation::Relu).zip(plain("se.conv_expand", Activation::HardSigmoid)),
            projection: projection.pointwise(Activation::None),
        })
    }

    fn apply(&self, input: &Maps) -> Maps {
        let expanded = self.expansion.as_ref().map(|layer| layer.apply(input));
        let mut maps = depthwise(expanded.as_ref().unwrap_or(input), &self.depthwise, self.stride);
        activate(&mut maps.values, self.activation);
        if let Some((reduction, expansion)) = &self.excitation {
            let gains = expansion.apply(&reduction.apply(&means(&maps)));
            let pictures = maps.values.chunks_exact_mut(maps.width * maps.height * maps.channels);
            for (picture, gains) in pictures.zip(gains.pictures()) {
                for cell in picture.chunks_exact_mut(gains.len()) {
                    cell.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
                }
            }
        }
        let mut out = self.projection.apply(&maps);
        if self.stride == 1 && out.channels == input.channels {
            out.values.iter_mut().zip(&input.values).for_each(|(value, before)| *value += before);
        }
        out
    }
}

/// Of each channel of each picture.
fn means(maps: &Maps) -> Maps {
    let (mut values, share) =
        (vec![0.0; maps.pictures().len() * maps.channels], 1.0 / (maps.width * maps.height) as f32);
    for (picture, means) in maps.pictures().zip(values.chunks_exact_mut(maps.channels)) {
        for cell in picture.chunks_exact(maps.channels) {
            means.iter_mut().zip(cell).for_each(|(mean, value)| *mean += value * share);
        }
    }
    Maps { width: 1, height: 1, channels: maps.channels, values }
}

struct Network {
    stem: Pointwise,
    stages: Vec<Vec<Block>>,
}

impl Network {
    fn load() -> Self {
        let read = || {
            let file = SafeTensors::deserialize(WEIGHTS).ok()?;
            let stage = |(stage, blocks)| (0..blocks).map(|index| Block::read(&file, stage, index)).collect();
            let stem = Kernel::read(&file, "conv_stem", Some("bn1"))?.pointwise(Activation::HardSwish);
            Some(Self { stem, stages: BLOCKS.into_iter().enumerate().map(stage).collect::<Option<_>>()? })
        };
        read().expect("the build has checked the weights")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// tests/data/make_network.py asked PyTorch and timm.
    #[test]
    fn the_stages_give_what_the_published_network_does() {
        let expected: [Vec<f32>; 3] = serde_json::from_str(include_str!("../../../tests/data/network.json")).unwrap();
        let values =
            (0..2 * 48 * 32 * 3).map(|index| (index as f64 * 0.37 + (index as f64 / 97.0).sin() * 9.0).sin() as f32);
        let found = stages(&Maps { width: 48, height: 32, channels: 3, values: values.collect() });
        for (found, expected) in found.iter().zip(expected) {
            assert_eq!(found.values.len().div_ceil(41), expected.len());
            for (found, expected) in found.values.iter().step_by(41).zip(expected) {
                assert!((found - expected).abs() < 2e-3 * (1.0 + expected.abs()), "{found} is not {expected}");
            }
        }
    }
}
