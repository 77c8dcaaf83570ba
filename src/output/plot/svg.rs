//! A drawing as SVG. It has no style sheet, so it looks the same in a page, a browser and a drawing program.

use super::drawing::{Anchor, Colour, Drawing, Item, Style, Text, WHITE};
use crate::math::geometry::Vec2;
use crate::math::statistics::round_to;
use crate::output::xml_text;
use anyhow::Result;
use base64::Engine;
use std::fmt::Write;

const NAMESPACES: &str = r#" xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink""#;

impl Drawing {
    pub fn svg_file(&self) -> Result<String> {
        self.svg(NAMESPACES)
    }

    /// For use within HTML.
    pub fn svg_element(&self) -> Result<String> {
        self.svg("")
    }

    fn svg(&self, namespaces: &str) -> Result<String> {
        let ([width, height], title) = (short(self.size), xml_text(&self.title));
        let mut out = format!(
            r#"<svg{namespaces} width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" role="img" aria-label="{title}" "#
        );
        out += r#"font-family="Helvetica, Arial, sans-serif" stroke-linejoin="round" stroke-linecap="round">"#;
        writeln!(out, r##"<rect width="{width}" height="{height}" fill="#fff"/>"##)?;
        self.items.iter().try_for_each(|own| item(own, &mut out))?;
        Ok(out + "</svg>\n")
    }
}

fn item(item: &Item, out: &mut String) -> Result<()> {
    let group = |items: &[Item], out: &mut String| {
        items.iter().try_for_each(|own| self::item(own, out)).map(|()| out.push_str("</g>\n"))
    };
    match item {
        Item::Shape(lines, style) => shape(lines, style, out)?,
        Item::Text(own) => text(own, out)?,
        Item::Picture(area, picture) => {
            let ([x, y], [width, height]) = (short(area.low), short(area.size()));
            let jpeg = base64::engine::general_purpose::STANDARD.encode(picture.encoded(".jpg")?);
            write!(out, r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" "#)?;
            writeln!(out, r#"xlink:href="data:image/jpeg;base64,{jpeg}"/>"#)?;
        }
        Item::Clipped(area, items) => {
            // The figures of one page share their ids, so an id stands for the same area wherever it is.
            let ([x, y], [width, height]) = (short(area.low), short(area.size()));
            let id = format!("clip-{x}-{y}-{width}-{height}");
            write!(out, r#"<clipPath id="{id}"><rect x="{x}" y="{y}" width="{width}" height="{height}"/></clipPath>"#)?;
            writeln!(out, r#"<g clip-path="url(#{id})">"#)?;
            group(items, out)?;
        }
        Item::Titled(title, items) => {
            write!(out, "<g><title>{}</title>", xml_text(title))?;
            group(items, out)?;
        }
    }
    Ok(())
}

fn shape(lines: &[Vec<Vec2>], style: &Style, out: &mut String) -> std::fmt::Result {
    out.push_str("<path");
    if !style.class.is_empty() {
        write!(out, r#" class="{}""#, style.class)?;
    }
    write!(out, r#" fill="{}""#, style.fill.map_or("none".into(), hex))?;
    if let Some(colour) = style.stroke {
        write!(out, r#" stroke="{}" stroke-width="{}""#, hex(colour), round_to(style.width, 2))?;
    }
    if !style.dashes.is_empty() {
        write!(
            out,
            r#" stroke-dasharray="{}""#,
            style.dashes.iter().map(f32::to_string).collect::<Vec<_>>().join(" ")
        )?;
    }
    if style.opacity < 1.0 {
        write!(out, r#" opacity="{}""#, style.opacity)?;
    }
    out.push_str(if style.is_crisp { r#" shape-rendering="crispEdges" d=""# } else { r#" d=""# });
    for line in lines {
        for (index, [x, y]) in line.iter().map(|&place| short(place)).enumerate() {
            write!(out, "{}{x} {y}", if index == 0 { 'M' } else { ' ' })?;
        }
        out.push_str(if line.len() == 1 {
            "h0"
        } else if style.is_closed {
            "Z"
        } else {
            ""
        });
    }
    writeln!(out, r#""/>"#)
}

fn text(text: &Text, out: &mut String) -> std::fmt::Result {
    let drop = Text::BASELINE * text.size;
    let [x, y] = short(text.at + if text.is_turned { Vec2::x() } else { Vec2::y() } * drop);
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn = if text.is_turned { format!(r#" transform="rotate(-90 {x} {y})""#) } else { String::new() };
    // A second text behind it, since drawing programs do not all know `paint-order`.
    let halo =
        format!(r#"fill="{0}" stroke="{0}" stroke-width="{1}" aria-hidden="true""#, hex(WHITE), Text::HALO_WIDTH);
    for paint in text.has_halo.then_some(halo).into_iter().chain([format!(r#"fill="{}""#, hex(text.colour))]) {
        let (size, content) = (round_to(text.size, 2), xml_text(&text.content));
        writeln!(
            out,
            r#"<text x="{x}" y="{y}" font-size="{size}" text-anchor="{anchor}" {paint}{turn}>{content}</text>"#
        )?;
    }
    Ok(())
}

fn short(vector: Vec2) -> [f64; 2] {
    vector.map(|value| round_to(value, 2)).into()
}

pub(crate) fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
