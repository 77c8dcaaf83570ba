#!/usr/bin/env python3
"""See how time and memory grow with the frames: 20 animals that meet, for 10 minutes and for ten times that.

usage: benches/many_animals.py [KALTRACK]
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from speed import FFMPEG, X264, looped, measure

ANIMALS, WIDTH, HEIGHT, FPS, CYCLE_S = 20, 320, 240, 15, 30
HALF_LENGTH, HALF_WIDTH = 6.0, 3.5
MOST_GROWTH = 11


def place(animal: int, frame: float) -> complex:
    """On a path that closes after one cycle."""
    turn = math.tau * frame / (FPS * CYCLE_S)
    across, down = math.sin((1 + animal % 4) * turn + 2.4 * animal), math.sin((2 + animal % 3) * turn + 1.1 * animal)
    return complex(WIDTH / 2 + (70 + 4 * animal) * across, HEIGHT / 2 + (105 - 2 * animal) * down)


def picture(frame: int) -> bytearray:
    """Each animal has a shade of its own."""
    pixels = bytearray([200]) * (WIDTH * HEIGHT)
    for animal in range(ANIMALS):
        centre = place(animal, frame)
        heading = place(animal, frame + 0.1) - centre
        for y in range(int(centre.imag) - 7, int(centre.imag) + 9):
            for x in range(int(centre.real) - 7, int(centre.real) + 9):
                offset = (complex(x, y) - centre) * abs(heading) / heading
                depth = HALF_WIDTH * (1 - math.hypot(offset.real / HALF_LENGTH, offset.imag / HALF_WIDTH))
                floor = pixels[y * WIDTH + x]
                pixels[y * WIDTH + x] = round(floor + min(max(depth + 0.5, 0), 1) * (20 + 3 * animal - floor))
    return pixels


def main() -> int:
    kaltrack = str(Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/kaltrack").resolve())
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        source = f"-f rawvideo -pix_fmt gray -s {WIDTH}x{HEIGHT} -r {FPS} -i -".split()
        pictures = b"".join(picture(frame) for frame in range(FPS * CYCLE_S))
        subprocess.run([*FFMPEG, *source, *X264, "cycle.mp4"], input=pictures, check=True)
        runs = []
        for minutes in (10, 100):
            clip = looped("cycle.mp4", 60 * minutes // CYCLE_S, "long.mp4")
            runs.append(measure([kaltrack, clip, "--objects", str(ANIMALS), "--json", "tracks.json"]))
            print("{} animals for {} minutes: {:.0f} s, {:.0f} MB".format(ANIMALS, minutes, *runs[-1]), flush=True)
    growths = [long / short for short, long in zip(*runs, strict=True)]
    print("time grows {:.1f} times and memory {:.1f} (at most {})".format(*growths, MOST_GROWTH))
    return int(max(growths) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
