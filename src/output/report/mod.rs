//! Self-contained HTML pages: plots of one trajectory, and an overview of a results folder.

mod groups;
mod overview;
mod page;
mod settings_table;
mod strips;

pub(crate) use overview::overview;
pub(crate) use page::page;

use super::footage::{video_beside, videos_beside};
use crate::trajectory::Trajectory;
use anyhow::Result;
use minijinja::{AutoEscape, Environment};
use std::path::{Component, Path};

/// Every value is escaped unless a template says otherwise.
fn render(template: &str, values: &serde_json::Value) -> Result<String> {
    let mut templates = Environment::new();
    templates.set_auto_escape_callback(|_| AutoEscape::Html);
    templates.add_template("base", include_str!("base.html"))?;
    templates.add_template("strip", include_str!("strip.html"))?;
    templates.add_global("style", include_str!("style.css"));
    templates.add_global("script", include_str!("script.js"));
    Ok(templates.render_str(template, minijinja::Value::from(minijinja::value::Serde(values)))?)
}

/// Why no video is shown, if there is only a stale one.
fn stale_video_note(json: &Path, trajectory: &Trajectory) -> Option<String> {
    let stale = videos_beside(json).next().filter(|_| video_beside(json, trajectory).is_none())?;
    Some(format!(
        "{} shows an earlier result, so it is left out; Export in the review page, the batch command or `kaltrack render` draws it again",
        stale.file_name()?.to_string_lossy()
    ))
}

/// A relative URL from a page to a file, so that the two can be moved together.
fn link(page: &Path, file: &Path) -> Option<String> {
    let (from, to) = (std::path::absolute(page).ok()?.parent()?.canonicalize().ok()?, file.canonicalize().ok()?);
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let encoded = |part: Component| {
        let byte_text = |&byte: &u8| {
            if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        };
        part.as_os_str().as_encoded_bytes().iter().map(byte_text).collect::<String>()
    };
    let ups = from.components().skip(shared).map(|_| "..".to_owned());
    Some(ups.chain(to.components().skip(shared).map(encoded)).collect::<Vec<_>>().join("/"))
}
