//! What FFmpeg says while it opens and reads a stream. OpenCV passes none of it on, and none of it is ever printed.

use crate::video::ffmpeg_log;
use std::cell::RefCell;
use std::rc::Rc;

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
    cause: Option<&'static str>,
    has_length: bool,
    was_cut_short: bool,
}

/// Of the thread that makes it.
pub(super) struct Dialogue(Rc<RefCell<Heard>>);

impl Dialogue {
    /// FFmpeg has no option against following a redirect, but says so first. `on_redirect` must never return.
    pub fn listen(on_redirect: impl Fn() + 'static) -> Self {
        let heard = Rc::<RefCell<Heard>>::default();
        let own = heard.clone();
        ffmpeg_log::listen(Box::new(move |is_trouble, line| {
            if line.starts_with("http_code=3") || line.starts_with("Status 3") && line.contains("Redirecting") {
                on_redirect();
            }
            let mut heard = own.borrow_mut();
            if let Some(rest) = line.strip_prefix("Format ").filter(|_| line.contains("score")) {
                heard.format = rest.split(' ').next().unwrap_or_default().into();
            }
            heard.has_length |= line.to_lowercase().starts_with("header='content-length:");
            heard.was_cut_short |= line.starts_with("Stream ends prematurely");
            let cause = CAUSES.iter().find(|(words, _)| is_trouble && line.contains(words));
            heard.cause = cause.map(|(_, cause)| *cause).or(heard.cause);
        }));
        Self(heard)
    }

    /// FFmpeg's name for the container.
    pub fn format(&self) -> String {
        self.0.borrow().format.clone()
    }

    /// An HTTP server has said how long its answer is.
    pub fn has_length(&self) -> bool {
        self.0.borrow().has_length
    }

    /// And has sent less.
    pub fn was_cut_short(&self) -> bool {
        self.0.borrow().was_cut_short
    }

    pub fn why_not_open(&self) -> &'static str {
        self.0.borrow_mut().cause.take().unwrap_or("no video comes from it")
    }
}
