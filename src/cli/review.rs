//! `kaltrack review`.

use super::terminal::Terminal;
use anyhow::{Result, bail};
use clap::ArgMatches;

pub(super) fn run(_matches: &ArgMatches, _terminal: &Terminal) -> Result<()> {
    bail!("review is not implemented yet")
}
