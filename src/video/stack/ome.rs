//! The XML in which an OME-TIFF describes its pages.

use super::description::{Axis, Description, PixelSize, Plane, plausible_interval, seconds_in};
use super::pages::Pages;
use crate::files::{TABLE_BYTES, read_text};
use anyhow::{Context, Result, ensure};
use roxmltree::{Document, Node};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

/// The most that is believed of a file that has not been opened.
const MOST_PAGES: usize = 1 << 20;

/// None if the text is no OME-XML, or says nothing of this file's pages.
pub(super) fn description(path: &Path, text: &str, pages: usize) -> Result<Option<Description>> {
    if !text.trim_start().starts_with('<') || !text.contains("OME") {
        return Ok(None);
    }
    let own = parse(text)?;
    let file = File { path, uuid: own.root_element().attribute("UUID"), pages };
    let Some(other) = children(own.root_element(), "BinaryOnly").find_map(|node| node.attribute("MetadataFile")) else {
        return file.described_in(&own);
    };
    let other = path.with_file_name(Path::new(other).file_name().unwrap_or_default());
    let text = match Pages::open(&other, 1) {
        Some(mut pages) => Some(pages.first_page().text),
        None => other.is_file().then(|| read_text(&other, TABLE_BYTES)).transpose()?,
    };
    let missing = || format!("its channels are described in {}, which is not there; put it back", other.display());
    file.described_in(&parse(&text.with_context(missing)?)?)
}

fn parse(text: &str) -> Result<Document<'_>> {
    Document::parse(text.trim()).context("its OME description is damaged, so its channels are not known; save it again")
}

fn children<'a, 'text>(node: Node<'a, 'text>, name: &'static str) -> impl Iterator<Item = Node<'a, 'text>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn count(node: Node, name: &str) -> Option<usize> {
    node.attribute(name)?.trim().parse::<u32>().ok().map(|count| count as usize)
}

fn number(node: Node, name: &str) -> Option<f64> {
    node.attribute(name)?.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

fn seconds(node: Node, name: &str) -> Option<f64> {
    Some(number(node, name)? * seconds_in(node.attribute(&*format!("{name}Unit")).unwrap_or("s"))?)
}

/// One file of what may be a set, which all have the same description.
struct File<'a> {
    path: &'a Path,
    uuid: Option<&'a str>,
    pages: usize,
}

impl File<'_> {
    fn described_in(&self, xml: &Document) -> Result<Option<Description>> {
        let all = children(xml.root_element(), "Image").flat_map(|image| children(image, "Pixels"));
        let is_here = |&pixels: &Node| {
            children(pixels, "TiffData").next().is_none() || children(pixels, "TiffData").any(|own| self.holds(own))
        };
        let mut other_files = Vec::new();
        let images = all.filter(is_here).map(|pixels| (pixels, self.planes(pixels, &mut other_files)));
        let images: Vec<_> = images.filter(|(_, planes)| planes.iter().any(|plane| plane.file == 0)).collect();
        // Some programs describe each frame as an image of its own.
        if images.len() != 1 && images.iter().all(|(_, planes)| planes.len() == 1) {
            return Ok(None);
        }
        let several = images.len();
        ensure!(several == 1, "it holds {several} series, such as stage positions; save each as a file of its own");
        let describe = |(pixels, planes): (Node, Vec<Plane>)| Description {
            planes,
            other_files,
            channel_names: children(pixels, "Channel").map(|own| own.attribute("Name").unwrap_or("").into()).collect(),
            interval_s: seconds(pixels, "TimeIncrement").and_then(plausible_interval),
            pixel_size: pixel_size(pixels),
            has_true_slices: true,
        };
        Ok(images.into_iter().next().map(describe))
    }

    /// The planes of one image that are in this file, and in the others that it names.
    fn planes(&self, pixels: Node, other_files: &mut Vec<PathBuf>) -> Vec<Plane> {
        let axes = axes(pixels);
        let in_all = axes.iter().fold(1usize, |all, &(_, length)| all.saturating_mul(length));
        let place = |node: Node, prefix: &str| {
            let index = |axis| count(node, &format!("{prefix}{}", letter(axis))).unwrap_or(0);
            axes.iter()
                .rev()
                .fold(0usize, |place, &(axis, length)| place.saturating_mul(length).saturating_add(index(axis)))
        };
        let taken: HashMap<usize, f64> = children(pixels, "Plane")
            .filter_map(|plane| Some((place(plane, "The"), seconds(plane, "DeltaT")?)))
            .collect();
        let (mut planes, mut numbers) = (BTreeMap::new(), HashMap::new());
        let mut add = |file: usize, first_page: usize, length: usize, first_place: usize| {
            let pages = if file == 0 { self.pages } else { in_all.min(MOST_PAGES) };
            for page in (first_page..pages).take(length) {
                let place = first_place.saturating_add(page - first_page);
                let plane = Plane { file, taken_s: taken.get(&place).copied(), ..Plane::at(page, place, &axes) };
                planes.insert((file, page), plane);
            }
        };
        if children(pixels, "TiffData").next().is_none() {
            add(0, 0, in_all, 0);
        }
        for block in children(pixels, "TiffData") {
            let name = children(block, "UUID").find_map(|owner| Path::new(owner.attribute("FileName")?).file_name());
            let file = match name {
                _ if self.holds(block) => 0,
                Some(name) => *numbers.entry(name).or_insert_with(|| {
                    other_files.push(self.path.with_file_name(name));
                    other_files.len()
                }),
                None => continue,
            };
            let length = count(block, "PlaneCount").unwrap_or(if block.has_attribute("IFD") { 1 } else { self.pages });
            add(file, count(block, "IFD").unwrap_or(0), length, place(block, "First"));
        }
        planes.into_values().collect()
    }

    /// A file that was renamed is still known by its UUID.
    fn holds(&self, block: Node) -> bool {
        children(block, "UUID").next().is_none_or(|owner| match self.uuid.zip(owner.text()) {
            Some((own, named)) => own == named.trim(),
            None => owner.attribute("FileName").map(AsRef::as_ref) == self.path.file_name() || self.is_alone(block),
        })
    }

    /// Whether the description names only one file, which then has to be this one.
    fn is_alone(&self, block: Node) -> bool {
        let name = |node: Node<'_, '_>| node.attribute("FileName").map(str::to_owned);
        let mut all = block.document().descendants().filter(|node| node.tag_name().name() == "UUID");
        let (first, last) = (all.next(), all.next_back());
        last.is_none() || first.and_then(name) == last.and_then(name)
    }
}

fn letter(axis: Axis) -> char {
    match axis {
        Axis::Channel => 'C',
        Axis::Slice => 'Z',
        Axis::Time => 'T',
    }
}

/// With their lengths, the quickest to change first. The red, green and blue of one page count as one channel.
fn axes(pixels: Node) -> Vec<(Axis, usize)> {
    let per_page = children(pixels, "Channel").find_map(|channel| count(channel, "SamplesPerPixel")).unwrap_or(1);
    let length = |axis| {
        let size = count(pixels, &format!("Size{}", letter(axis))).unwrap_or(1);
        (if axis == Axis::Channel { size / per_page.max(1) } else { size }).max(1)
    };
    let mut axes = [Axis::Channel, Axis::Slice, Axis::Time];
    axes.sort_by_key(|&axis| pixels.attribute("DimensionOrder").and_then(|order| order.find(letter(axis))));
    axes.into_iter().map(|axis| (axis, length(axis))).collect()
}

fn pixel_size(pixels: Node) -> Option<PixelSize> {
    let unit = |name| pixels.attribute(name).unwrap_or("\u{b5}m");
    let width = number(pixels, "PhysicalSizeX")?;
    let height = number(pixels, "PhysicalSizeY");
    (height.is_none() || unit("PhysicalSizeXUnit") == unit("PhysicalSizeYUnit")).then_some(())?;
    PixelSize::new(width, height.unwrap_or(width), unit("PhysicalSizeXUnit"))
}
