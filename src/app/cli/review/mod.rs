//! `kaltrack review`: what the arguments name, the server, and the browser.

mod folder;
mod single;

use super::config::Config;
use super::terminal::Terminal;
use super::{STOP, catch_interrupts, deliver, flags};
use crate::app::batch::Results;
use crate::app::review::{Server, Store};
use crate::error::usage;
use crate::platform;
use anyhow::Result;
use clap::ArgMatches;
use folder::Folder;
use single::Single;
use std::process::Stdio;

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (inputs, config) = (flags::files(matches, "INPUT"), Config::new(matches)?);
    terminal.hush(config.is_set("quiet"));
    let port = port(matches, &config)?;
    let results = if let [folder] = inputs[..] { Results::open(folder).ok() } else { None };
    let store: Box<dyn Store> = match results {
        Some(results) => Box::new(Folder::open(inputs[0], results, matches)?),
        None => Box::new(Single::open(&inputs, matches, terminal)?),
    };
    catch_interrupts()?;
    let server = Server::bind(store, port, &STOP)?;
    let address = server.address()?;
    deliver(None, |out| Ok(writeln!(out, "{address}")?))?;
    let is_opened = !config.is_set("no-open") && open_browser(&address);
    terminal.note(if is_opened {
        "opening that address in your browser; Ctrl-C stops the server"
    } else {
        "open that address in a browser, through an SSH tunnel if it is on another machine; Ctrl-C stops the server"
    });
    server.serve()
}

fn port(matches: &ArgMatches, config: &Config) -> Result<u16> {
    let text = config.running("port").unwrap_or("0");
    let stored = || text.parse().map_err(|_| usage!("--port {text:?} is not valid: give a number up to 65535"));
    matches.try_get_one::<u16>("port").ok().flatten().copied().map_or_else(stored, Ok)
}

/// False where there is no desktop to open it on.
fn open_browser(address: &str) -> bool {
    let Some(mut opener) = platform::browser_opener() else { return false };
    // Ctrl-C here must not close the browser.
    platform::detach(&mut opener).arg(address).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    opener.spawn().map(|mut child| std::thread::spawn(move || child.wait())).is_ok()
}
