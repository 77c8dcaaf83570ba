import io
import json
import re
from pathlib import Path

import pytest
from conftest import film

import kaltrack


def test_progress_is_shown_unless_quiet(capsys: pytest.CaptureFixture[str]) -> None:
    kaltrack.track(film("disc.y4m"), no_video=True)
    said = capsys.readouterr().err
    assert re.search(r"\rdisc\.y4m .*\d+/60 frames", said)
    assert said.endswith("verdict: good\n")
    kaltrack.track("disc.y4m", no_video=True, quiet=True)
    assert capsys.readouterr().err == ""


def test_an_interrupt_stops_the_program_and_keeps_what_was_tracked(monkeypatch: pytest.MonkeyPatch) -> None:
    class Impatient(io.StringIO):
        """Interrupts once, when the count of frames has started."""

        has_interrupted = False

        def write(self, text: str) -> int:
            if re.search(r" [1-9]\d*/6000 frames", text) and not self.has_interrupted:
                self.has_interrupted = True
                raise KeyboardInterrupt
            return len(text)

    monkeypatch.setattr("sys.stderr", Impatient())
    with pytest.raises(KeyboardInterrupt):
        kaltrack.track(film("long.y4m", 6000), detector="otsu")
    assert json.loads(Path("long.tracked.json").read_text())["complete"] is False
    assert sorted(path.name for path in Path().iterdir()) == ["long.tracked.json", "long.y4m"]
    assert kaltrack.read("long.tracked.json").verdict == "check"


def test_a_crash_or_a_missing_program_is_an_error(monkeypatch: pytest.MonkeyPatch) -> None:
    program = Path("crashes").absolute()
    monkeypatch.setenv("KALTRACK", str(program))
    with pytest.raises(kaltrack.Error, match="cannot run .*crashes"):
        kaltrack.track("any.mp4")
    program.write_text("#!/bin/sh\nulimit -c 0\nkill -SEGV $$\n")
    program.chmod(0o755)
    with pytest.raises(kaltrack.Error, match=r"stopped unexpectedly \(Segmentation fault"):
        kaltrack.track("any.mp4")
