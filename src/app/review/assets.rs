//! The page's files, which are in the binary.

use super::reply::typed;
use axum::response::Response;

macro_rules! embedded {
    ($($name:literal),+) => { [$(($name, include_str!(concat!("page/", $name)))),+] };
}

#[rustfmt::skip]
const FILES: &[(&str, &str)] = &embedded![
    "acceptances.js", "sharing.js",
    "api.js", "ask.js", "dom.js", "doubts.js", "editing.js", "entries.js", "header.js", "icon.svg", "index.html",
    "keys.js", "main.js", "marks.js", "numbers.js", "object-tools.js", "overlay.js", "panel.js", "player.js",
    "plots.js", "saving.js", "shape-tools.js", "shapes.js", "stage.js", "state.js", "style.css", "timeline.js",
    "tools.js", "view.js", "warnings.js",
    "downloads.js", "large-plot.js", "options.js", "gestures.js", "mechanics.js", "trial.js"
];

pub(super) fn find(name: &str) -> Option<Response> {
    let (_, content) = FILES.iter().find(|(own, _)| *own == name)?;
    let kind = match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some(typed(kind, *content))
}
