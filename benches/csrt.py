#!/usr/bin/env python3
"""Time kaltrack beside OpenCV's CSRT, whole process, on the same clips.

usage: benches/csrt.py CLIPS [KALTRACK]

CLIPS holds a folder for each clip, with a clip.json such as
{"input": "video.mp4", "args": ["--box", "335,164,26,61"]}.
Needs the Python package opencv-contrib-python-headless.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

WANTED_RATIO = 5.0
CSRT = """
import sys, cv2
capture = cv2.VideoCapture(sys.argv[1])
tracker = cv2.TrackerCSRT.create()
tracker.init(capture.read()[1], [round(float(value)) for value in sys.argv[2].split(",")])
while (frame := capture.read()[1]) is not None:
    print(tracker.update(frame))
"""


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    specs = sorted(Path(sys.argv[1]).glob("*/clip.json")) if len(sys.argv) > 1 else []
    if not specs:
        sys.exit(__doc__)
    kaltrack = sys.argv[2] if len(sys.argv) > 2 else "target/release/kaltrack"
    ours = theirs = 0.0
    for path in specs:
        spec = json.loads(path.read_text())
        video, box = str(path.parent / spec["input"]), spec["args"][spec["args"].index("--box") + 1]
        own = seconds([kaltrack, video, "--box", box, "--json", "-"])
        other = seconds([sys.executable, "-c", CSRT, video, box])
        print(f"{path.parent.name:20} kaltrack {own:5.2f} s  CSRT {other:5.2f} s  {other / own:4.1f}x", flush=True)
        ours, theirs = ours + own, theirs + other
    print(f"{'all':20} kaltrack {ours:5.2f} s  CSRT {theirs:5.2f} s  {theirs / ours:4.1f}x (wanted: {WANTED_RATIO:g}x)")
    return int(theirs / ours < WANTED_RATIO)


if __name__ == "__main__":
    sys.exit(main())
