"""Writes filterpy.json: FilterPy's filter and smoother on a track with gaps and uneven steps."""

import json
from pathlib import Path

import numpy as np
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter

PROCESS_NOISE, SIGMA = 40.0, 0.7

random = np.random.default_rng(1)
steps = random.uniform(0.02, 0.2, 24)
times = np.cumsum(steps)
positions = np.c_[30 * times, 10 * np.sin(2 * times)] + random.normal(0, SIGMA, (24, 2))
measurements = [None if index in (5, 11, 12, 13, 23) else position for index, position in enumerate(positions)]

transitions = [np.kron([[1, dt], [0, 1]], np.eye(2)) for dt in steps]
noises = [np.kron(Q_continuous_white_noise(2, dt, PROCESS_NOISE), np.eye(2)) for dt in steps]
kalman = KalmanFilter(dim_x=4, dim_z=2)
kalman.x, kalman.P, kalman.H, kalman.R = np.zeros(4), np.eye(4) * 100, np.eye(2, 4), np.eye(2) * SIGMA**2
means, covariances = [], []
for transition, noise, measurement in zip(transitions, noises, measurements):
    kalman.predict(F=transition, Q=noise)
    kalman.update(measurement)
    means.append(kalman.x.copy())
    covariances.append(kalman.P.copy())
smoothed, smoothed_covariances, _, _ = kalman.rts_smoother(np.array(means), np.array(covariances), transitions, noises)

rows = [
    {
        "dt": steps[index],
        "z": None if measurement is None else measurement.tolist(),
        "filtered": [means[index].tolist(), covariances[index].ravel().tolist()],
        "smoothed": [smoothed[index].tolist(), smoothed_covariances[index].ravel().tolist()],
    }
    for index, measurement in enumerate(measurements)
]
Path(__file__).with_name("filterpy.json").write_text("[\n" + ",\n".join(json.dumps(row) for row in rows) + "\n]\n")
