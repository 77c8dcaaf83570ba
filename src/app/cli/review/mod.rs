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
use std::io::Write;
use std::process::Stdio;
use tempfile::NamedTempFile;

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
    let doorway = (!config.is_set("no-open")).then(|| open_browser(&address)).flatten();
    terminal.note(if doorway.is_some() {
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

/// Opens a page that leads to the address, and that only this user can read. As an argument of the browser, the token
/// would be in everyone's list of processes. None where there is no desktop.
fn open_browser(address: &str) -> Option<NamedTempFile> {
    let (mut opener, mut builder) = (platform::browser_opener()?, tempfile::Builder::new());
    builder.prefix("kaltrack-review-").suffix(".html");
    // A browser in a sandbox can read the home folder, but has a temporary folder of its own.
    let at_home = std::env::home_dir().and_then(|home| builder.tempfile_in(home).ok());
    let mut page = at_home.or_else(|| builder.tempfile().ok())?;
    write!(
        page,
        r#"<!doctype html><meta http-equiv="refresh" content="0; url={address}"><a href="{address}">kaltrack</a>"#
    )
    .ok()?;
    // Ctrl-C here must not close the browser.
    platform::detach(&mut opener).arg(page.path()).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    opener.spawn().map(|mut child| std::thread::spawn(move || child.wait())).ok().map(|_| page)
}
