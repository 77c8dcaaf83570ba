"""Track objects in video, and get the results as pandas DataFrames.

    run = kaltrack.track("tank.mp4", objects=8, scale=12.9, unit="cm")
    run.verdict, run.points, run.tracks, run.events

The work is done by the `kaltrack` program in a process of its own, so a video that crashes a decoder raises `Error`
and leaves Python running.
"""

import os
from collections.abc import Iterable

from . import _program
from ._flags import as_flags
from ._program import Error
from ._run import Run

__all__ = ["Error", "Run", "read", "track"]


def track(video: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], /, **flags: object) -> Run:
    """Track a video, and write the same files as `kaltrack VIDEO`. With `out_dir`, track a folder or a list of videos.

    Keywords are the program's flags, with `_` for `-`. `True` sets a switch, numbers in a tuple are joined with commas,
    a list repeats a flag, and a dict gives `NAME=VALUE` for each item. `None` and `False` leave a flag out.

    Progress and messages go to standard error; `quiet=True` leaves only warnings. An interrupt stops the program, which
    saves what it has tracked, and then raises `KeyboardInterrupt`.
    """
    videos = [video] if isinstance(video, (str, os.PathLike)) else list(video)
    if not videos:
        raise Error("the list of videos is empty")
    result = _program.run([*as_flags(flags), "--", *map(_program.path_text, videos)]).result
    if result is None:
        raise Error("the program saved no trajectory; give json a file's name, or leave it out")
    return Run(result)


def read(path: str | os.PathLike[str]) -> Run:
    """Open a trajectory (`.json` or `.json.gz`) or a results folder."""
    return Run(path)
