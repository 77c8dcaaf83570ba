//! What FFmpeg says while it opens and reads a stream. OpenCV passes none of it on, and none of it is ever printed.

use crate::video::ffmpeg_log;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Words of FFmpeg's, and what the user is told for them.
const CAUSES: [(&str, &str); 9] = [
    ("Connection refused", "the connection was refused; check the address, and that the stream is on"),
    ("Failed to resolve", "the host's name is not known"),
    ("unreachable", "the host cannot be reached"),
    ("No route", "the host cannot be reached"),
    ("timed out", "the host does not answer"),
    (" 401", "the user's name or the password was refused"),
    (" 403", "access was refused"),
    (" 404", "the server has no such stream"),
    (
        "not on whitelist",
        "it is a playlist or a format that is not read live; pipe it through `ffmpeg -i SOURCE -f nut -`",
    ),
];

#[derive(Default)]
struct Heard {
    format: String,
    coded_size: String,
    cause: Option<&'static str>,
    has_length: bool,
    was_cut_short: bool,
}

#[derive(Clone, Default)]
pub(super) struct Dialogue(Arc<Mutex<Heard>>);

impl Dialogue {
    /// FFmpeg has no option against following a redirect, but says so first. `on_redirect` must never return.
    pub fn listen(on_redirect: impl Fn() + Send + Sync + 'static) -> Self {
        let dialogue = Self::default();
        let own = dialogue.clone();
        ffmpeg_log::listen(Box::new(move |is_trouble, line| {
            // FFmpeg 8 first checks where an RTSP server redirects to, and refuses that itself.
            let is_rtsp_redirect =
                line.starts_with("Status 3") && line.contains("Redirecting") || line.starts_with("Protocol 'rtsp");
            if line.starts_with("http_code=3") || is_rtsp_redirect {
                on_redirect();
            }
            let mut heard = own.heard();
            if let Some(rest) = line.strip_prefix("Format ").filter(|_| line.contains("score")) {
                heard.format = rest.split(' ').next().unwrap_or_default().into();
            }
            if let Some(rest) = line.strip_prefix(ffmpeg_log::H264_SIZE).or(line.strip_prefix("sof0: picture: ")) {
                heard.coded_size = rest.split(',').next().unwrap_or_default().into();
            }
            heard.has_length |= line.to_lowercase().starts_with("header='content-length:");
            heard.was_cut_short |= line.starts_with("Stream ends prematurely");
            // A server first refuses a request without the password, and only its last answer counts.
            let status = line.strip_prefix("http_code=").map(|code| format!(" {code}"));
            let trouble = status.as_deref().or(is_trouble.then_some(line)).unwrap_or_default();
            let cause = CAUSES.iter().find(|(words, _)| trouble.contains(words)).map(|(_, cause)| *cause);
            heard.cause = cause.or(heard.cause.filter(|_| status.is_none()));
        }));
        dialogue
    }

    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the decoder last said of its pictures' size. Those of H.264 and JPEG say it.
    pub fn coded_size(&self) -> String {
        self.heard().coded_size.clone()
    }

    /// FFmpeg's name for the container.
    pub fn format(&self) -> String {
        self.heard().format.clone()
    }

    /// An HTTP server has said how long its answer is.
    pub fn has_length(&self) -> bool {
        self.heard().has_length
    }

    /// And has sent less.
    pub fn was_cut_short(&self) -> bool {
        self.heard().was_cut_short
    }

    pub fn why_not_open(&self) -> &'static str {
        self.heard().cause.take().unwrap_or("no video comes from it")
    }
}
