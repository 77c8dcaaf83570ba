//! The command line: flags and config in, messages and an exit status out.

mod advice;
mod batch;
mod caller;
mod commands;
mod config;
mod eval;
mod export;
mod flags;
mod help;
mod inspect;
mod live;
mod names;
mod plot;
mod review;
mod shell;
mod stored;
mod terminal;
mod track;
mod verdict;

use crate::app::batch::{CRASHED, WORKER_ARGUMENT, serve};
use crate::error::{Error, usage};
use crate::files::{Destination, refuse_to_replace};
use crate::video::{is_still, is_video};
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use terminal::Terminal;

const FAILED: u8 = 1;
const USAGE: u8 = 2;
const CHECK: u8 = 3;
const INTERRUPTED: u8 = 130;

/// As they were given, before their secrets were overwritten.
static ARGUMENTS: LazyLock<Vec<OsString>> = LazyLock::new(|| std::env::args_os().collect());
static STOP: AtomicBool = AtomicBool::new(false);

/// Runs the program on its arguments.
pub fn main() -> ExitCode {
    let arguments = &*ARGUMENTS;
    crate::platform::hide_in_arguments(
        |word| {
            if word.contains("://") { crate::files::secrets(word) } else { Vec::new() }
        },
    );
    crate::platform::survive_file_size_limit();
    // The cores are shared out among frames and trackers already, and OpenCV's idle threads would spin beside them.
    let _ = opencv::core::set_num_threads(1);
    if arguments.iter().skip(1).eq([WORKER_ARGUMENT]) && catch_interrupts().is_ok() {
        serve(&STOP);
        return ExitCode::SUCCESS;
    }
    let matches = match flags::command().try_get_matches_from(arguments) {
        Ok(matches) => matches,
        Err(error) => return terminal::explain_usage(&error),
    };
    let (command, matches) = matches.subcommand().unwrap_or(("", &matches));
    let terminal = Terminal::default();
    terminal.hush(flags::is_set(matches, "quiet"));
    name_the_input_after_a_crash(command, matches);
    let outcome = run(command, matches, &terminal);
    let is_closed_pipe = |error: &anyhow::Error| {
        error.chain().any(|cause| {
            cause.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        })
    };
    let status = match outcome {
        Ok(()) if terminal.has_failed_strictly() => CHECK,
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            let error = Error::from_chain(&error);
            terminal.error(&error.to_string());
            if matches!(error, Error::Usage(_)) { USAGE } else { FAILED }
        }
    };
    ExitCode::from(if STOP.load(Ordering::Relaxed) { INTERRUPTED } else { status })
}

fn run(command: &str, matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    match command {
        "review" => review::run(matches, terminal),
        "live" => live::run(matches, terminal),
        "frame" => commands::frame(matches, terminal),
        "filter" => commands::filter(matches, terminal),
        "render" => commands::render(matches, terminal),
        "report" => commands::report(matches, terminal),
        "export" => export::run(matches, terminal),
        "plot" => plot::run(matches, terminal),
        "inspect" => inspect::run(matches),
        "eval" => eval::run(matches),
        "completions" => deliver(None, |out| {
            // The generator panics on a closed pipe, so it gets a buffer.
            let mut script = Vec::new();
            let shell = matches.get_one("SHELL").copied().unwrap_or(clap_complete::Shell::Bash);
            clap_complete::generate(shell, &mut flags::command(), "kaltrack", &mut script);
            Ok(out.write_all(&script)?)
        }),
        "manual" => Ok(clap_mangen::generate_to(flags::command(), commands::operand(matches, "DIR")?)?),
        _ => track::run(matches, terminal),
    }
}

/// A batch's own process reads no video, and `review` may read any of a folder.
fn name_the_input_after_a_crash(command: &str, matches: &ArgMatches) {
    let input = ["INPUT", "VIDEO", "TABLE"].into_iter().find_map(|name| flags::file(matches, name));
    if let Some(input) = input.filter(|_| command != "review" && flags::file(matches, "out-dir").is_none()) {
        let name = terminal::printable(&input.to_string_lossy());
        crate::platform::exit_on_crash(format!("error: {name}: {CRASHED}\n"), FAILED);
    }
}

/// From here on, Ctrl-C and SIGTERM ask the work to wind up instead of ending it.
fn catch_interrupts() -> Result<()> {
    Ok(ctrlc::set_handler(|| STOP.store(true, Ordering::Relaxed))?)
}

fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Claims an output that must not be any of the inputs. None stands for standard output.
fn claim(path: Option<&Path>, inputs: &[&Path]) -> Result<Option<Destination>> {
    let path = path.filter(|path| !is_stdout(path));
    path.map(|path| refuse_to_replace(path, inputs.iter().copied()).and_then(|()| Destination::claim(path))).transpose()
}

/// A forgotten name after `--json` makes the next video the output.
fn refuse_footage(output: &Path) -> Result<()> {
    ensure!(
        !is_video(output) && !is_still(output),
        usage!("{} is named like a video or a picture, but would hold text; choose another name", output.display())
    );
    Ok(())
}

/// An output that the user did not name must not cost them a file of theirs. Ours have `mark` near their start.
fn with_backup<T>(
    output: Option<&Path>,
    mark: &str,
    terminal: &Terminal,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let Some(output) = output else { return work() };
    let copy = crate::files::back_up_unless_ours(output, mark)?;
    let outcome = work();
    if let Some(copy) = copy {
        if outcome.is_err() && std::fs::read(output).ok() == std::fs::read(&copy).ok() {
            let _ = std::fs::remove_file(copy);
            return outcome;
        }
        terminal.warn(&crate::files::backup_warning(output, &copy));
    }
    outcome
}

/// Claims an output that is text.
fn claim_text(path: Option<&Path>, inputs: &[&Path]) -> Result<Option<Destination>> {
    path.map_or(Ok(()), refuse_footage)?;
    claim(path, inputs)
}

fn deliver(destination: Option<Destination>, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    if let Some(destination) = destination {
        return destination.save(content);
    }
    let mut out = io::BufWriter::new(io::stdout().lock());
    content(&mut out).and_then(|()| Ok(out.flush()?)).context("cannot write to standard output")
}
