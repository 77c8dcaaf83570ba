#!/usr/bin/env python3
"""Measure the memory and the disk that a million points take: 96 wells for 10,440 frames.

usage: benches/long_run.py [KALTRACK]
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]
COLUMNS, ROWS, PITCH = 12, 8, 40
WIDTH, HEIGHT = COLUMNS * PITCH, ROWS * PITCH
CYCLE_FRAMES, CYCLES = 120, 87
MOST_MEMORY_MB, MOST_DISK_MB = 400, 90
WELLS = [(column, row) for row in range(ROWS) for column in range(COLUMNS)]


def picture(frame: int) -> bytearray:
    """A dark dot in each well, on a path that closes after one cycle."""
    pixels = bytearray([190]) * (WIDTH * HEIGHT)
    for number, (column, row) in enumerate(WELLS):
        angle = math.tau * frame / CYCLE_FRAMES * (1 + number % 3) + number
        x, y = (column + 0.5) * PITCH + 11 * math.cos(angle), (row + 0.5) * PITCH + 9 * math.sin(angle)
        for down in range(int(y) - 4, int(y) + 6):
            for across in range(int(x) - 4, int(x) + 6):
                cover = min(max(3.5 - math.hypot(across - x, down - y), 0), 1)
                pixels[down * WIDTH + across] = round(190 - 150 * cover)
    return pixels


def peak_mb(command: list[str]) -> float:
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command[:2])}")
    return usage.ru_maxrss * 1024 / 1e6


def main() -> int:
    kaltrack = str(Path(sys.argv[1] if sys.argv[1:] else "target/release/kaltrack").resolve())
    wells = [
        f"--arena={chr(ord('A') + row)}{column + 1}=rect:{column * PITCH},{row * PITCH},{PITCH - 1},{PITCH - 1}"
        for column, row in WELLS
    ]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        raw = ["-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{WIDTH}x{HEIGHT}", "-r", "30", "-i", "-"]
        frames = b"".join(picture(frame) for frame in range(CYCLE_FRAMES))
        subprocess.run([*FFMPEG, *raw, "-pix_fmt", "yuv420p", "cycle.mp4"], input=frames, check=True)
        looped = ["-stream_loop", str(CYCLES - 1), "-i", "cycle.mp4", "-c", "copy", "plate.mp4"]
        subprocess.run([*FFMPEG, *looped], check=True)
        commands = {
            "track": ["plate.mp4", *wells, "--scale", "4", "--unit", "mm", "--quiet", "--json", "plate.json.gz"],
            "inspect": ["inspect", "plate.json.gz"],
            "export": ["export", "plate.json.gz", "--format", "bins", "--bin", "60s"],
            "report": ["report", "plate.json.gz", "--quiet"],
        }
        figures = [
            (f"{name}, peak MB", peak_mb([kaltrack, *words]), MOST_MEMORY_MB) for name, words in commands.items()
        ]
        figures.append(("MB on disk", os.path.getsize("plate.json.gz") / 1e6, MOST_DISK_MB))
    for name, value, limit in figures:
        print(f"{name:20} {value:5.0f} (at most {limit})")
    return int(any(value > limit for _, value, limit in figures))


if __name__ == "__main__":
    sys.exit(main())
