"""The logistic model of src/vision/fitted.rs, and its fit to any loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

Array = NDArray[Any]
# From each row's log-odds to the loss, and its slope for each row.
Loss = Callable[[Array], tuple[float, Array]]


@dataclass
class Model:
    """Column 0 of `weights` is the linear part, and the others are the units. The last row has the biases."""

    weights: Array
    outputs: Array

    def log_odds(self, features: Array) -> Array:
        sums = features @ self.weights[:-1] + self.weights[-1]
        return np.asarray(sums[:, 0] + np.maximum(sums[:, 1:], 0) @ self.outputs)

    def as_json(self) -> dict[str, Any]:
        def column(own: Array) -> dict[str, Any]:
            return {"bias": rounded(own[-1]), "linear": [rounded(weight) for weight in own[:-1]]}

        units = [(rounded(output), column(own)) for output, own in zip(self.outputs, self.weights.T[1:])]
        return column(self.weights[:, 0]) | {"units": [unit for unit in units if abs(unit[0]) > 1e-3]}


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


def fit(features: Array, loss: Loss, units: int, penalty: float, rounds: int = 150, seed: int = 0) -> Model:
    """By L-BFGS, with a ridge penalty on the weights of the standardised features."""
    mean, spread = features.mean(0), features.std(0) + 1e-3
    rows = np.c_[(features - mean) / spread, np.ones(len(features))].astype(np.float32)
    shape = rows.shape[1], 1 + units
    ridge = np.r_[
        np.full((shape[0] - 1) * shape[1], penalty), np.full(shape[1], penalty / 100), np.full(units, penalty)
    ]

    def total(flat: Array) -> tuple[float, Array]:
        weights, outputs = flat[: shape[0] * shape[1]].reshape(shape), flat[shape[0] * shape[1] :].astype(np.float32)
        sums = rows @ weights.astype(np.float32)
        active = np.maximum(sums[:, 1:], 0)
        value, slope = loss(sums[:, 0] + active @ outputs)
        slope = slope.astype(np.float32)
        back = slope[:, None] * np.c_[np.ones(len(rows), np.float32), (active > 0) * outputs]
        return value + ridge @ flat**2, np.r_[(rows.T @ back).ravel(), slope @ active] + 2 * ridge * flat

    start = np.random.default_rng(seed).normal(0, 0.1, shape)
    start[:, 0] = 0
    outputs = np.resize([0.3, -0.3], units)
    flat = minimize(total, np.r_[start.ravel(), outputs], jac=True, method="L-BFGS-B", options={"maxiter": rounds}).x
    weights = flat[: start.size].reshape(shape)
    scaled = weights[:-1] / spread[:, None]
    return Model(np.vstack([scaled, weights[-1] - mean @ scaled]), flat[start.size :])


def fit_rising(features: Array, loss: Loss, penalty: float, usual: float) -> Model:
    """A linear model that rises with every feature. The penalty is for standardised weights unlike the usual one."""
    # A feature that hardly ever varies must not get a huge weight from its tiny spread.
    mean, spread = features.mean(0), np.maximum(features.std(0), 0.05)
    rows = np.c_[(features - mean) / spread, np.ones(len(features))]

    def total(weights: Array) -> tuple[float, Array]:
        (value, slope), away = loss(rows @ weights), np.r_[weights[:-1] - usual, 0]
        return value + penalty * away @ away, rows.T @ slope + 2 * penalty * away

    bounds = [(0.0, np.inf)] * features.shape[1] + [(-np.inf, np.inf)]
    weights = minimize(total, np.zeros(rows.shape[1]), jac=True, method="L-BFGS-B", bounds=bounds).x
    scaled = weights[:-1] / spread
    return Model(np.r_[scaled, weights[-1] - mean @ scaled][:, None], np.zeros(0))


def mean_of(models: list[Model]) -> Model:
    linear = np.mean([own.weights[:, :1] for own in models], 0)
    outputs = np.concatenate([own.outputs for own in models]) / len(models)
    return Model(np.hstack([linear, *(own.weights[:, 1:] for own in models)]), outputs)


def logistic(is_true: Array, weights: Array) -> Loss:
    shares = weights / weights.sum()

    def loss(log_odds: Array) -> tuple[float, Array]:
        return float(shares @ np.logaddexp(0, np.where(is_true, -log_odds, log_odds))), shares * (
            expit(log_odds) - is_true
        )

    return loss
