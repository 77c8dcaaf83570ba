"""Keywords as the program's flags."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real

from ._program import path_text

# No shell expands `~` in these.
_PATHS = {"out", "json", "out_dir", "config", "mask", "times", "subjects", "align", "lens"}


def as_flags(keywords: Mapping[str, object]) -> list[str]:
    flags = []
    for keyword, value in keywords.items():
        flag = "--" + keyword.replace("_", "-")
        # A cell of a DataFrame is a NumPy value, whose True is not Python's.
        if hasattr(value, "tolist"):
            value = value.tolist()
        if keyword in _PATHS and isinstance(value, str):
            value = path_text(value)
        if value is True:
            flags.append(flag)
        elif value is not None and value is not False:
            # With `=`, a value may start with a minus.
            flags += [f"{flag}={text}" for text in _repeats(value)]
    return flags


def _repeats(value: object) -> list[str]:
    """A text for each time that the flag is given."""
    if isinstance(value, Mapping):
        return [f"{name}={_text(item)}" for name, item in value.items()]
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [_text(value)]
    items = list(value)
    if items and all(isinstance(item, Real) for item in items):
        return [_text(items)]
    return [_text(item) for item in items]


def _text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return path_text(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(_text, value))
    # pandas holds whole numbers as floats in a column with gaps, and a count or a frame must be whole.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)
