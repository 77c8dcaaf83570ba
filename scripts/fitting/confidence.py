"""Fits the chances that a whole track is of anything, and that it is right."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .clips import RIGHT, Clip
from .model import Array, fit_rising, logistic

# A row has a track's id, whether its scene may be empty, three zeros, and then its features.
COLUMNS = 5 + 24
# Wrong runs are too few to tell the features apart, so all are drawn towards one weight for a standard deviation.
PENALTY, USUAL_WEIGHT = 0.2, 0.1
# Few of the clips are empty, and a track of nothing is the worse mistake.
EMPTY_WEIGHT, PRESENCE_PENALTY = 3, 0.003
# Empty scenes are too few to teach more than the subject, the score, jumps, and the features of motion.
OF_PRESENCE = [0, 2, 9, 18, 20, 21, 22, 23]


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
    return Example(clip, rows[:, 5:], np.array(right), np.full(len(rows), clip.weight / len(rows)))


def fitted(examples: list[Example], penalty: float, usual: float) -> dict[str, Any]:
    loss = logistic(
        np.concatenate([own.is_right for own in examples]), np.concatenate([own.weights for own in examples])
    )
    return fit_rising(np.concatenate([own.features for own in examples]), loss, penalty, usual).as_json()


def fit_all(examples: list[Example]) -> dict[str, Any]:
    return {"confidence": fitted(examples, PENALTY, USUAL_WEIGHT)}


def presence_example(clip: Clip, path: Path) -> Example | None:
    """Also of a track that the program has dropped. Here a track is right if the clip shows anything."""
    rows = np.fromfile(path, "<f4").reshape(-1, COLUMNS)
    rows, is_there = rows[rows[:, 1] > 0], any(clip.labels.values())
    weight = clip.weight * (1 if is_there else EMPTY_WEIGHT)
    features = rows[:, 5:] * np.isin(range(COLUMNS - 5), OF_PRESENCE)
    return Example(clip, features, np.array([is_there]), np.array([weight])) if len(rows) == 1 else None


def fit_presence(examples: list[Example]) -> dict[str, Any]:
    return {"presence": fitted(examples, PRESENCE_PENALTY, 0)}
