"""Fits which kind of thing a clip was filmed for, from what all its samples say of each."""

from pathlib import Path
from typing import Any

import numpy as np

from .clips import Clip
from .model import fit
from .subject import FRAME, GENERATED_WEIGHT, Example, quality, softmax_loss

# A row has a labelled frame, the kind's x, y and radius there, the kind's number, and then its features.
NUMBER, FEATURES, COLUMNS = 4, slice(5, None), 5 + 16
UNITS = 4
PENALTY = 1e-2


def example(clip: Clip, path: Path) -> Example | None:
    rows = np.fromfile(path, "<f4").reshape(-1, COLUMNS)
    if clip.is_marked or not len(rows):
        return None
    on_object = np.zeros(len(rows))
    for frame, labels in clip.labels.items():
        here = (rows[:, FRAME] == frame) & (rows[:, 3] > 0)
        if labels and here.any():
            on_object[here] = np.max([quality(rows[here], label, clip) for label in labels], 0)
    _, first, number = np.unique(rows[:, NUMBER], return_index=True, return_inverse=True)
    on_any, is_empty = np.bincount(number, on_object) / np.bincount(number), not any(clip.labels.values())
    if on_any.max() < 0.1 and not is_empty:
        return None
    question = [is_empty, 1, 0.5 if clip.source else GENERATED_WEIGHT]
    answer = on_any / max(on_any.max(), 0.1)
    return Example(clip, rows[first], on_any, answer[None], np.ones((1, len(first))), np.array([question], float))


def fit_all(examples: list[Example]) -> dict[str, Any]:
    features = np.concatenate([own.rows[:, FEATURES] for own in examples])
    return {"kind": fit(features, softmax_loss(examples, features[:, 0]), UNITS, PENALTY).as_json()}
