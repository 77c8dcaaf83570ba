"""Finding, running and stopping the `kaltrack` program."""

import functools
import importlib.metadata
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path

# The program starts each line that is meant for this module with this character; see src/app/cli/caller.rs.
_RECORD = "\x1e"
_SECONDS_TO_SAVE = 60
_FAILED, _USAGE, _CHECK = 1, 2, 3


class Error(Exception):
    """kaltrack failed. The text is the program's message, and `status` its exit status, if it ran."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def path_text(path: str | os.PathLike[str]) -> str:
    """With `~` expanded, as a shell would have done."""
    return os.path.expanduser(path)


class Transcript:
    """What the program says. Errors are kept, and the rest is shown as it comes."""

    def __init__(self) -> None:
        self.result: Path | None = None
        self.errors: list[str] = []
        self.notes: list[str] = []
        self._bar_width = 0

    def hear(self, line: str) -> None:
        if line.startswith(_RECORD):
            record = json.loads(line[1:])
            if "result" in record:
                self.result = Path(os.fsdecode(bytes(record["result"])))
            if "progress" in record:
                self.show_bar(record["progress"])
        elif line.startswith("error: "):
            self.errors.append(line.removeprefix("error: "))
        else:
            self.notes.append(line)
            self.show_bar("")
            _show(line + "\n")

    def show_bar(self, text: str) -> None:
        if text or self._bar_width:
            _show("\r" + text.ljust(self._bar_width) + ("" if text else "\r"))
        self._bar_width = len(text)

    def failure(self, status: int) -> Error:
        if status in (_FAILED, _USAGE) and self.errors:
            return Error("\n".join(self.errors), status)
        if status == _CHECK:
            # One video's verdict has its reasons after it, and a folder's is the last line.
            start = next((at for at, note in enumerate(self.notes) if note.startswith("verdict:")), -1)
            return Error("\n".join(self.notes[start:]), status)
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Error("\n".join([f"kaltrack stopped unexpectedly ({cause})", *self.errors, *self.notes[-2:]]), status)


def run(arguments: list[str]) -> Transcript:
    """Run the program to its end, or raise `Error`."""
    process = _start(arguments)
    transcript = Transcript()
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    # On Windows an interrupt cannot break into a read, so another thread reads.
    threading.Thread(target=_read, args=(process, lines), daemon=True).start()
    try:
        for line in _until_end(lines):
            transcript.hear(line)
        status = process.wait()
    except BaseException:
        _stop(process)
        raise
    finally:
        transcript.show_bar("")
    if status != 0:
        raise transcript.failure(status)
    return transcript


def _show(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)


def _read(process: subprocess.Popen[bytes], lines: queue.SimpleQueue[str | None]) -> None:
    assert process.stderr
    with process.stderr as messages:
        for line in messages:
            lines.put(line.decode(errors="replace").rstrip("\r\n"))
    lines.put(None)


def _until_end(lines: queue.SimpleQueue[str | None]) -> Iterable[str]:
    while True:
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            return
        yield line


@functools.cache
def _installed() -> str | None:
    """The program that came with this package. A notebook often runs without its environment on the PATH."""
    try:
        files = importlib.metadata.files("kaltrack") or []
    except importlib.metadata.PackageNotFoundError:
        files = []
    recorded = [Path(file.locate()) for file in files if file.name in ("kaltrack", "kaltrack.exe")]
    folders = [path.parent for path in recorded] + [Path(sys.prefix, "bin"), Path(sys.prefix, "Scripts")]
    return shutil.which("kaltrack", path=os.pathsep.join(map(str, folders)))


def _start(arguments: list[str]) -> subprocess.Popen[bytes]:
    program = os.environ.get("KALTRACK") or _installed() or shutil.which("kaltrack")
    if not program:
        raise Error("the kaltrack program was not found; install it, or set the variable KALTRACK to its path")
    # conda keeps ffmpeg, and on Windows OpenCV, in these folders.
    folders = [str(Path(sys.prefix, *parts)) for parts in [("bin",), ("Library", "bin")]]
    path = os.pathsep.join([*folders, os.environ.get("PATH", os.defpath)])
    try:
        # On Windows, only a process with a group of its own can be asked to stop.
        return subprocess.Popen(
            [program, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env={**os.environ, "PATH": path, "KALTRACK_CALLER": "1"},
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except (OSError, ValueError) as error:
        raise Error(f"cannot run {program}: {error}") from error


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Ask the program to save and end. A second interrupt, or a long wait, kills it."""
    try:
        process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))
        process.wait(_SECONDS_TO_SAVE)
    except (OSError, subprocess.TimeoutExpired):
        pass
    finally:
        process.kill()
        process.wait()
