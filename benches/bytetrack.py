#!/usr/bin/env python3
"""Time kaltrack beside ByteTrack on one file of MOTChallenge detections.

usage: benches/bytetrack.py DETECTIONS FPS

Both are timed inside their process, from detections in memory to linked tracks. kaltrack's rate with reading and
smoothing, which ByteTrack does not do, is shown too.
Needs the Python package trackers.
"""

import re
import subprocess
import sys
import time

import numpy as np
import supervision
from trackers import ByteTrackTracker

WANTED_RATIO = 20.0


def bytetrack_rate(path: str, fps: float) -> float:
    rows = np.loadtxt(path, delimiter=",")
    frames = [rows[rows[:, 0] == frame] for frame in range(1, int(rows[:, 0].max()) + 1)]
    boxes = [supervision.Detections(np.c_[f[:, 2:4], f[:, 2:4] + f[:, 4:6]], confidence=f[:, 6]) for f in frames]
    tracker = ByteTrackTracker(frame_rate=fps)
    start = time.perf_counter()
    for detections in boxes:
        tracker.update(detections)
    return len(frames) / (time.perf_counter() - start)


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    output = subprocess.check_output(["cargo", "bench", "-q", "--bench", "linking", "--", *sys.argv[1:]], text=True)
    ours, whole = map(float, re.findall(r"(\d+) frames/s", output))
    theirs = max(bytetrack_rate(sys.argv[1], float(sys.argv[2])) for _ in range(20))
    print(f"kaltrack {ours:.0f}, ByteTrack {theirs:.0f} frames/s: {ours / theirs:.1f}x (wanted: {WANTED_RATIO:g}x)")
    print(f"with reading and smoothing {whole:.0f} frames/s: {whole / theirs:.1f}x")
    return int(ours / theirs < WANTED_RATIO)


if __name__ == "__main__":
    sys.exit(main())
