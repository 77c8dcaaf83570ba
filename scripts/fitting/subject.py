"""Fits which proposal is the subject, and which two proposals are of one kind."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .clips import Clip, Label
from .model import Array, Loss, Model, fit, logistic, mean_of

# The columns of a row that `study proposals` writes.
FRAME, X, Y, RADIUS, IS_MARKED = range(5)
TRAITS, CUES, DESCRIPTOR = slice(5, 11), slice(11, -176), slice(-176, None)
COLUMNS = 5 + 6 + 53 + 176
STAGES = slice(0, 24), slice(24, 64), slice(64, 176)

# How much it counts that a picture without its object shows nothing, beside finding the object where it is.
ABSENT_WEIGHT = 0.3
# Few of the clips are empty, and a track of nothing is the worse mistake.
EMPTY_WEIGHT = 2
# In radii of the object.
PART_REACH = 1.3
# Of each picture. The others are too unlikely to teach, and would only slow the fit.
HARDEST = 20
# One fit depends much on where it starts, so the model is the mean of a few.
FITS, UNITS = 3, 10
PENALTIES = {"cues": 8e-3, "descriptor": 0.05, "likeness": 1e-3}


@dataclass
class Example:
    """The proposals of one clip under one alteration."""

    clip: Clip
    rows: Array
    # From 0 to 1: how well each is on any object.
    on_any: Array
    # For each question, how well each proposal answers it, and what each counts for in the comparison.
    answers: Array
    compared: Array
    # For each question: whether "nothing" is the answer, whether it may be, and the question's weight.
    questions: Array


def quality(rows: Array, label: Label, clip: Clip) -> Array:
    away = np.hypot(rows[:, X] - label.x, rows[:, Y] - label.y)
    if label.radius is None:
        return np.asarray(np.exp(-((away / np.maximum(clip.tolerance, 0.3 * rows[:, RADIUS])) ** 2)))
    size = np.maximum(np.abs(np.log(rows[:, RADIUS] / label.radius)) - label.slack, 0) / (0.5 if clip.source else 0.3)
    return np.asarray(np.exp(-((away / ((0.6 if clip.source else 0.35) * label.radius + 1)) ** 2) - size**2))


def example(clip: Clip, path: Path) -> Example | None:
    rows = np.fromfile(path, "<f4").reshape(-1, COLUMNS)
    # Where the user had to mark the object, it is not the plain subject.
    rows = rows[rows[:, IS_MARKED] > 0] if clip.is_marked else rows
    frames, is_marked = np.unique(rows[:, FRAME]).astype(int), rows[:, IS_MARKED] > 0
    each = {f: [quality(rows, own, clip) * (rows[:, FRAME] == f) for own in clip.labels[f]] for f in frames}
    on_any = np.max([np.zeros(len(rows)), *(own for frame in frames for own in each[frame])], 0)
    # The other things of all frames are rivals, so that log-odds can be compared from sample to sample. A part of the
    # object is none: it has to lose only to the whole.
    is_part = np.zeros(len(rows), bool)
    for frame, label in ((own, label) for own in frames for label in clip.labels[own]):
        reach = np.maximum(PART_REACH * (label.radius or clip.tolerance), 0.5 * rows[:, RADIUS])
        is_part |= (rows[:, FRAME] == frame) & (np.hypot(rows[:, X] - label.x, rows[:, Y] - label.y) < reach)
    rivals = (on_any < 0.05) * ~is_part * ~is_marked / max(len(frames), 1)
    answers, compared = [], []
    questions: list[tuple[float, float, float]] = []
    for frame in frames:
        here = rows[:, FRAME] == frame
        for own in each[frame][:: max(1, len(each[frame]) // 4)]:
            is_open = here & (on_any <= np.maximum(own, 0.05))
            for is_of_point in (False, True):
                among = is_open & (is_marked == is_of_point)
                if (own * among).max() > 0.1:
                    answers.append(own * among)
                    compared.append(among + (0 if is_of_point else rivals))
                    questions.append((0, not is_of_point, 0.5 if is_of_point and not clip.is_marked else 1))
        if not each[frame]:
            answers.append(np.zeros(len(rows)))
            compared.append(here * 1.0)
            questions.append((1, 1, EMPTY_WEIGHT))
    if not questions:
        return None
    weight = clip.weight / len(questions)
    if on_any.any() and not clip.is_marked:
        answers.append(np.zeros(len(rows)))
        compared.append(rivals)
        questions.append((1, 1, ABSENT_WEIGHT * sum(own[2] for own in questions)))
    table = np.array(questions, float) * [1, 1, weight]
    return Example(clip, rows, on_any, np.array(answers), np.array(compared), table)


def softmax_loss(examples: list[Example], offsets: Array) -> Loss:
    """Minus the logarithm of the chance of the right answers, beside "nothing", whose log-odds are 0."""
    answers = sparse.block_diag([sparse.csr_matrix(own.answers * (own.answers > 0.01)) for own in examples], "csr")
    compared = sparse.block_diag([sparse.csr_matrix(own.compared) for own in examples], "csr")
    is_nothing, may_be_nothing, weights = np.concatenate([own.questions for own in examples]).T
    weights = weights / weights.sum()

    def loss(log_odds: Array) -> tuple[float, Array]:
        odds = np.exp(np.clip(log_odds + offsets, -60, 60))
        right, every = answers @ odds + is_nothing, compared @ odds + may_be_nothing
        return float(weights @ np.log(every / right)), odds * (
            compared.T @ (weights / every) - answers.T @ (weights / right)
        )

    return loss


def hardest(examples: list[Example]) -> list[Example]:
    """With only the proposals that are on an object, or that a first linear model takes for one."""
    cues = np.concatenate([own.rows[:, CUES] for own in examples])
    first = fit(cues, softmax_loss(examples, np.zeros(len(cues))), 0, PENALTIES["cues"], 40)

    def pruned(own: Example) -> Example:
        log_odds, kept = first.log_odds(own.rows[:, CUES]), own.on_any > 0.1
        pictures = 2 * own.rows[:, FRAME] + own.rows[:, IS_MARKED]
        for rows in (np.flatnonzero((pictures == picture) & ~kept) for picture in np.unique(pictures)):
            kept[rows[np.argsort(-log_odds[rows])[:HARDEST]]] = True
        return Example(
            own.clip, own.rows[kept], own.on_any[kept], own.answers[:, kept], own.compared[:, kept], own.questions
        )

    return [pruned(own) for own in examples]


def differences(a: Array, b: Array) -> Array:
    """The same as `Item::differences`."""
    (ta, tb), products = (a[:, TRAITS], b[:, TRAITS]), a[:, DESCRIPTOR] * b[:, DESCRIPTOR]
    change = ta[:, 2:5] - tb[:, 2:5]
    hue, contrast = 2.5 * change.var(1), np.maximum(ta[:, 5], tb[:, 5]) + 3
    colours = [np.sqrt(np.sqrt(own) / contrast) for own in (change.mean(1) ** 2 + hue, hue)]
    rest = np.log((ta[:, 5] + 3) / (tb[:, 5] + 3)), ta[:, 0] - tb[:, 0], ta[:, 1] - tb[:, 1]
    return np.stack([*(1 - products[:, stage].sum(1) for stage in STAGES), *colours, *np.abs(rest)], 1)


def fit_likeness(examples: list[Example], subject: Model) -> Model:
    """The object against itself in other frames, and against the likeliest other things."""
    random, pairs, labels, weights = np.random.default_rng(0), [], [], []
    for own in examples:
        good, bad = np.flatnonzero(own.on_any > 0.6 * max(own.on_any.max(), 0.6)), np.flatnonzero(own.on_any < 0.05)
        if len(good) < 2 or not len(bad):
            continue
        bad = bad[np.argsort(-subject.log_odds(own.rows[bad, CUES]))[:60]]
        a, b = own.rows[random.choice(good, 120)], own.rows[np.r_[random.choice(good, 40), random.choice(bad, 80)]]
        is_apart = a[:, FRAME] != b[:, FRAME]
        pairs.append(differences(a, b)[is_apart])
        labels.append((np.arange(120) < 40)[is_apart])
        weights.append(np.full(is_apart.sum(), own.questions[:, 2].sum()))
    loss = logistic(np.concatenate(labels), np.concatenate(weights))
    return fit(np.concatenate(pairs), loss, 0, PENALTIES["likeness"])


def fit_subject(examples: list[Example]) -> tuple[Model, Model]:
    """The cues make a shortlist by themselves, so they are fitted first."""
    cues = np.concatenate([own.rows[:, CUES] for own in examples])
    loss = softmax_loss(examples, np.zeros(len(cues)))
    by_cues = mean_of([fit(cues, loss, UNITS, PENALTIES["cues"], 70, seed) for seed in range(FITS)])
    descriptors = np.concatenate([own.rows[:, DESCRIPTOR] for own in examples])
    return by_cues, fit(descriptors, softmax_loss(examples, by_cues.log_odds(cues)), 0, PENALTIES["descriptor"], 15)


def fit_all(examples: list[Example]) -> dict[str, Any]:
    by_cues, by_descriptor = fit_subject(examples)
    models = {"subject": by_cues, "subject_descriptor": by_descriptor, "likeness": fit_likeness(examples, by_cues)}
    return {name: model.as_json() for name, model in models.items()}
