//! A drawing as PNG: its SVG, rendered with the system's fonts.

use super::drawing::Drawing;
use super::picture::Picture;
use anyhow::{Context, Result};
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree, fontdb::Database};
use std::sync::LazyLock;
use tiny_skia::{Color, Pixmap, Transform};

/// What journals ask of figures with lines and text.
const DOTS_PER_INCH: f64 = 600.0;
/// The signature and the header chunk.
const HEADER_BYTES: usize = 33;

/// The program's own font serves where the system has none of those that the SVG names.
static FONTS: LazyLock<FontdbResolver> = LazyLock::new(|| {
    let mut fonts = Database::new();
    fonts.load_font_data(dejavu::sans::regular().into());
    fonts.load_system_fonts();
    fonts.set_sans_serif_family("DejaVu Sans");
    FontdbResolver::new(|| fonts)
});

impl Drawing {
    pub fn png(&self) -> Result<Vec<u8>> {
        let options = Options { dpi: DOTS_PER_INCH as f32, ..Options::default() };
        let tree = Tree::from_str(&self.svg_file()?, &options, &Resolvers { font: &*FONTS, ..Resolvers::default() })?;
        let [width, height] = [tree.size().width(), tree.size().height()].map(|length| length.round() as u32);
        let mut canvas = Pixmap::new(width, height).context("the figure is too large for a PNG")?;
        canvas.fill(Color::WHITE);
        resvg::render(&tree, Transform::identity(), &mut canvas.as_mut());
        let pixels = canvas.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
        let mut png = Picture { width: width as usize, height: height as usize, pixels }.encoded(".png")?;
        png.splice(HEADER_BYTES..HEADER_BYTES, resolution_chunk());
        Ok(png)
    }
}

/// With this, a word processor shows the figure at its true size.
fn resolution_chunk() -> Vec<u8> {
    let per_metre = ((DOTS_PER_INCH / 0.0254).round() as u32).to_be_bytes();
    let content = [&b"pHYs"[..], &per_metre, &per_metre, &[1]].concat();
    let mut checksum = flate2::Crc::new();
    checksum.update(&content);
    [&9u32.to_be_bytes()[..], &content, &checksum.sum().to_be_bytes()].concat()
}
