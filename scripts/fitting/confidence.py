"""Fits the chance that a whole track is right."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .clips import RIGHT, Clip
from .model import Array, fit, logistic
from .subject import GENERATED_WEIGHT

# A row has a track's id, four zeros, and then its features.
COLUMNS = 5 + 24
PENALTY = 0.01


@dataclass
class Example:
    clip: Clip
    features: Array
    is_right: Array
    weights: Array


def is_right(clip: Clip, track: dict[str, Any]) -> bool:
    """Of several objects: whether it stays on one of them."""
    points = [point for point in track["points"] if point["frame"] in clip.labels]
    near = Counter(
        at.id
        for point in points
        for at in clip.labels[point["frame"]]
        if math.hypot(point["x"] - at.x, point["y"] - at.y) <= clip.tolerance
    )
    labelled = (
        sum(at.id == max(near, key=near.__getitem__) for own in clip.labels.values() for at in own) if near else 1
    )
    return max(near.values(), default=0) >= RIGHT * labelled


def example(clip: Clip, path: Path, result: dict[str, Any]) -> Example | None:
    tracks = {track["id"]: track for track in result["tracks"]}
    rows = np.fromfile(path, "<f4").reshape(-1, COLUMNS)
    rows = rows[np.isin(rows[:, 0], list(tracks))]
    if not len(rows):
        return None
    right = [
        clip.share_right(result) >= RIGHT if clip.has_one_object else is_right(clip, tracks[own]) for own in rows[:, 0]
    ]
    return Example(
        clip, rows[:, 5:], np.array(right), np.full(len(rows), (1 if clip.source else GENERATED_WEIGHT) / len(rows))
    )


def fit_all(examples: list[Example]) -> dict[str, Any]:
    loss = logistic(
        np.concatenate([own.is_right for own in examples]), np.concatenate([own.weights for own in examples])
    )
    return {"confidence": fit(np.concatenate([own.features for own in examples]), loss, 0, PENALTY).as_json()}
