"""A result, as DataFrames."""

import gzip
import json
import os
import re
import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from . import _program
from ._flags import as_flags
from ._program import Error

# These stay text even where they look like numbers, as an animal named 007 does.
_TEXT_COLUMNS = ["file", "name", "arena", "with", "unit", "zones", "doubt", "warnings", "error", "arm_sequence"]
# The program puts ' before text that a spreadsheet would run as a formula.
_FORMULA_GUARD = re.compile(r"^'(?=\s*[-=+@]|[\t\r])")


class Run:
    """The result of one video, or of all those in a results folder. Each table is made when it is first used."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(_program.path_text(path)).absolute()
        """The trajectory or the results folder."""
        self._is_folder = self.path.is_dir()
        self._source = self.path
        if self._is_folder:
            self._stamps = self._folder_stamps()
            # The program says what the folder holds now, which summary.csv may not.
            self.__dict__["summary"] = self.table("summary")
        else:
            # Tracking the video again replaces the file, and must not change this run.
            copies = tempfile.mkdtemp(prefix="kaltrack-")
            weakref.finalize(self, shutil.rmtree, copies, ignore_errors=True)
            try:
                self._source = Path(shutil.copyfile(self.path, Path(copies, self.path.name)))
            except OSError as error:
                raise Error(f"cannot read {self.path}: {error.strerror}") from error
            # The program refuses here what is not a trajectory.
            self.__dict__["tracks"] = self.table("tracks")

    @cached_property
    def verdict(self) -> str:
        """`good`, or `check` if a person should look. `unknown` for a result that was stored without a verdict."""
        if not self._is_folder:
            return str(self._header.get("verdict") or "unknown")
        videos = self.summary
        verdicts = set(videos["verdict"])
        if "check" in verdicts or not videos["status"].isin(["ok", "incomplete"]).all():
            return "check"
        return "good" if verdicts == {"good"} else "unknown"

    @cached_property
    def warnings(self) -> list[str]:
        """The program's warnings. In a folder each starts with its video's name."""
        if not self._is_folder:
            return list(self._header.get("warnings", []))
        warned = self.summary.dropna(subset="warnings")
        return [f"{file}: {text}" for file, text in zip(warned["file"], warned["warnings"])]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each video, with its status. Only this table has those that failed or are pending."""
        return self.table("summary")

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row for each object in each frame."""
        return self.table("csv")

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """A row of totals for each object."""
        return self.table("tracks")

    @cached_property
    def events(self) -> pd.DataFrame:
        """A row for each visit to a zone, rest, contact and time out of view."""
        return self.table("events")

    def table(self, format: str, **flags: object) -> pd.DataFrame:
        """Any CSV table of `kaltrack export`, such as `table("motion")` or `table("bins", bin="60s")`."""
        if format in ("mot", "dlc", "cvat", "methods") or flags.get("decimal_comma"):
            raise Error("that export is not a plain table; write it with `kaltrack export`")
        if self._is_folder and self._folder_stamps() != self._stamps:
            raise Error(f"the results in {self.path} have changed since they were opened; call kaltrack.read again")
        with tempfile.TemporaryDirectory(prefix="kaltrack-") as folder:
            table = Path(folder, "table.csv")
            try:
                _program.run(["export", *as_flags({**flags, "format": format, "out": table}), str(self._source)])
            except Error as error:
                raise Error(str(error).replace(str(self._source), str(self.path)), error.status) from None
            return _read_csv(table)

    def __repr__(self) -> str:
        return f"<kaltrack.Run {self.path.name}: {self.verdict}>"

    def _folder_stamps(self) -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in self.path.rglob("*.tracked.[jt]*")}

    @cached_property
    def _header(self) -> dict[str, Any]:
        with self._source.open("rb") as file:
            is_compressed = file.read(2) == b"\x1f\x8b"
        text = gzip.decompress(self._source.read_bytes()) if is_compressed else self._source.read_bytes()
        # Points are dropped as they are read, since a long run has millions.
        return dict(json.loads(text, object_hook=lambda fields: None if "frame" in fields else fields))


def _read_csv(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(_TEXT_COLUMNS):
        table[column] = table[column].str.replace(_FORMULA_GUARD, "", regex=True)
    return table.rename(columns=lambda name: _FORMULA_GUARD.sub("", name))
