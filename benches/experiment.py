#!/usr/bin/env python3
"""Time a batch that gives 300 tracked videos of ten minutes another zone and a trial, and a report of tiny clips.

usage: benches/experiment.py [KALTRACK]
"""

import json
import os
import sys
import tempfile
from pathlib import Path

from speed import CLIP, X264, looped, measure

VIDEOS, LOOPS, TINY_CLIPS = 300, 75, 20
MOST_SECONDS = 60


def copies(video: str, folder: str, count: int) -> None:
    """Each has an empty MP4 box of its own at its end, and so counts as another video."""
    Path(folder).mkdir()
    for index in range(count):
        Path(folder, f"{index}.mp4").write_bytes(
            Path(video).read_bytes() + b"\0\0\0\x0cfree" + index.to_bytes(4, "big")
        )


def summing_up(kaltrack: str) -> float:
    """One video is tracked, and its result stands for all."""
    video = looped(looped(CLIP, 1, "small.mp4", "-vf", "scale=160:-2", *X264), LOOPS, "long.mp4")
    measure([kaltrack, video, "--json", "long.json"])
    copies(video, "videos", VIDEOS)
    measure([kaltrack, "videos", "--out-dir", "starts", "--no-video", "--end", "0", "--detector", "otsu"])
    Path("results").mkdir()
    text = Path("long.json").read_text()
    known_by = json.loads(text)["video"]["fingerprint"]
    for start in Path("starts").glob("*.json"):
        Path("results", start.name).write_text(
            text.replace(known_by, json.loads(start.read_text())["video"]["fingerprint"])
        )
    batch = [kaltrack, "videos", "--out-dir", "results", "--no-video", "--scale", "4", "--unit", "cm"]
    measure([*batch, "--zone", "centre=circle:80,50,30"])
    zones = ["--zone", "centre=circle:80,50,25", "--zone", "edge=outside:centre"]
    seconds = measure([*batch, *zones, "--trial-from", "centre", "--bin", "60s"])[0]
    if len(Path("results/bins.csv").read_text().splitlines()) != 1 + 10 * VIDEOS:
        sys.exit("failed: each video should have one track of ten minutes")
    return seconds


def report_over_tracking(kaltrack: str) -> float:
    copies(looped(CLIP, 1, "tiny.mp4", "-t", "1", "-vf", "scale=160:-2", *X264), "tiny", TINY_CLIPS)
    tracking = measure([kaltrack, "tiny", "--out-dir", "tiny-results", "--no-video"])[0]
    return measure([kaltrack, "report", "tiny-results"])[0] / tracking


def main() -> int:
    kaltrack = str(Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/kaltrack").resolve())
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        figures = [
            ("report / tracking of tiny clips", report_over_tracking(kaltrack), 1),
            (f"seconds to sum up {VIDEOS} videos again", summing_up(kaltrack), MOST_SECONDS),
        ]
    for name, value, limit in figures:
        print(f"{name}: {value:.2f} (at most {limit})")
    return int(any(value > limit for _, value, limit in figures))


if __name__ == "__main__":
    sys.exit(main())
