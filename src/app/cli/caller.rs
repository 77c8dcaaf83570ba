//! Progress and the result's name for the Python package, which runs this program with `KALTRACK_CALLER` set.
//!
//! Each is a line of JSON on standard error, after a control character that no message can hold.

use indicatif::{ProgressDrawTarget, TermLike};
use serde_json::{Value, json};
use std::io::{Result, Write};
use std::path::Path;
use std::sync::Mutex;

const DRAWS_PER_SECOND: u8 = 4;
const COLUMNS: u16 = 78;

fn is_listening() -> bool {
    std::env::var_os("KALTRACK_CALLER").is_some()
}

fn send(record: &Value) -> Result<()> {
    std::io::stderr().write_all(format!("\x1e{record}\n").as_bytes())
}

/// Names the trajectory or the results folder. As bytes, since a path need not be text.
pub(super) fn tell_result(path: &Path) {
    if is_listening() {
        let _ = send(&json!({ "result": path.as_os_str().as_encoded_bytes() }));
    }
}

/// Where the bars are drawn.
pub(super) fn progress_target() -> ProgressDrawTarget {
    if is_listening() {
        ProgressDrawTarget::term_like_with_hz(Box::new(TopBar::default()), DRAWS_PER_SECOND)
    } else {
        ProgressDrawTarget::stderr()
    }
}

/// A screen that sends only its first line, since a notebook can redraw no more than one.
#[derive(Debug, Default)]
struct TopBar(Mutex<String>);

impl TermLike for TopBar {
    fn width(&self) -> u16 {
        COLUMNS
    }

    fn write_str(&self, text: &str) -> Result<()> {
        if let Ok(mut top) = self.0.lock()
            && top.is_empty()
        {
            *top = text.trim().into();
        }
        Ok(())
    }

    fn write_line(&self, text: &str) -> Result<()> {
        self.write_str(text)
    }

    fn flush(&self) -> Result<()> {
        send(&json!({ "progress": self.0.lock().map(|mut top| std::mem::take(&mut *top)).unwrap_or_default() }))
    }

    fn move_cursor_up(&self, _: usize) -> Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> Result<()> {
        Ok(())
    }

    fn clear_line(&self) -> Result<()> {
        Ok(())
    }
}
