"""Fits the score of a candidate."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .clips import Clip
from .model import Array, fit, logistic

# A row has a candidate's frame, x, y, width and height, and then its features.
COLUMNS = 5 + 30
# The features that need the object to be known, and those that say that it is not and that a candidate is a blob.
OF_THE_KNOWN, IS_UNKNOWN, IS_BLOB = [0, 2, 3, 4, 5, 6, 7, 9, 10, 14, 22], 27, 24
# The change and the contrast, each as the logarithm of 1 more than its share of the noise.
SHOWING, FAINTEST = [16, 18], 0.5
UNKNOWN_WEIGHT = 0.3
# The shortfalls in change and in the body's fit, as logarithms, which are small for a twin. Only a fit has the last.
CHANGE, FIT, SMALL, IS_FIT = 0, 8, -0.3, 23
# A candidate of more than this many times the object's size only happens to be centred on it.
LARGEST = 2
UNITS = 12
PENALTY = 1e-3


@dataclass
class Example:
    clip: Clip
    features: Array
    is_object: Array
    weights: Array


def example(clip: Clip, path: Path) -> Example | None:
    rows = np.fromfile(path, "<f4").reshape(-1, COLUMNS)
    if not len(rows):
        return None

    def away(row: Array) -> float:
        """In tolerances. A generated clip's may be far finer than it takes to be on the object."""
        own = clip.tolerance if clip.source else max(clip.tolerance, 0.15 * min(row[3:5]))
        radius = float(np.sqrt(row[3] * row[4])) / 2
        fitting = [
            at for at in clip.labels[int(row[0])] if not at.radius or radius < LARGEST * np.exp(at.slack) * at.radius
        ]
        return min((float(np.hypot(row[1] - at.x, row[2] - at.y)) / own for at in fitting), default=9)

    distances = np.array([away(row) for row in rows])
    # A hidden object has a label too, but what is at its place is not it.
    distances[(rows[:, 5:][:, SHOWING] < FAINTEST).all(1)] = 9
    is_clear = (distances < 0.8) | (distances > 1.2)
    # Among twins that have no labels, what moves may well be one. The path tells those apart, and the score cannot.
    moves = (distances > 1.2) & (rows[:, 5 + CHANGE] > SMALL)
    twins = moves & (rows[:, 5 + IS_FIT] > 0) & (rows[:, 5 + FIT] > SMALL)
    if twins.sum() > len(np.unique(rows[:, 0])):
        is_clear &= ~moves
    rows, is_object = rows[is_clear], distances[is_clear] < 0.8
    # Each clip counts alike, and a crowd of false candidates cannot outweigh the true ones by much.
    frames, true = max(1, len(np.unique(rows[:, 0]))), is_object.sum()
    weights = np.where(is_object, 1, min(1, 3 * max(true, frames) / max(1, len(rows) - true))) / max(true, frames)
    # The blobs teach a second time, as they would be seen if no sample had shown the object.
    is_blob = rows[:, 5 + IS_BLOB] > 0
    unknown = rows[is_blob, 5:]
    unknown[:, OF_THE_KNOWN], unknown[:, IS_UNKNOWN] = 0, 1
    again = np.full(len(unknown), UNKNOWN_WEIGHT / max(1, len(np.unique(rows[is_blob, 0]))))
    weights = np.r_[weights, again / np.where(is_object[is_blob], 1, max(1, len(unknown) / frames))]
    weights *= clip.weight
    return Example(clip, np.r_[rows[:, 5:], unknown], np.r_[is_object, is_object[is_blob]], weights)


def fit_all(examples: list[Example]) -> dict[str, Any]:
    loss = logistic(
        np.concatenate([own.is_object for own in examples]), np.concatenate([own.weights for own in examples])
    )
    return {"score": fit(np.concatenate([own.features for own in examples]), loss, UNITS, PENALTY).as_json()}
