//! A trajectory to JSON, tables, drawings and pages. Nothing here knows of detectors.

pub(crate) mod annotate;
pub(crate) mod export;
pub(crate) mod footage;
pub(crate) mod json;
pub(crate) mod plot;
pub(crate) mod report;

/// Text as XML can hold it.
fn xml_text(text: &str) -> String {
    let allowed: String = text
        .chars()
        .map(
            |letter| {
                if letter.is_control() || ('\u{fffe}'..='\u{ffff}').contains(&letter) { '\u{fffd}' } else { letter }
            },
        )
        .collect();
    allowed.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
