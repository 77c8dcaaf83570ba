#!/usr/bin/env python3
"""Time kaltrack beside ffmpeg on clips that are hard to track, which are made from the bundled one.

usage: benches/hard_cases.py [KALTRACK]
"""

import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from speed import CLIP, FFMPEG, X264, looped, measure

MOST_TIMES_DECODING = 8
THERE_AND_BACK = "split[there][back];[back]reverse[back];[there][back]concat"
GRAIN = "noise=alls=6:allf=t"
DISC = "color=0x902018:s=420x420,format=rgba,geq=r='r(X,Y)':g='g(X,Y)':b='b(X,Y)':a='255*lt(hypot(X-210,Y-210),205)'"
# Each case's filters, its flags, and how many tracks it must give.
CASES = {
    "a camera that pans": (f"scale=1680:1080,crop=1280:720:'200+190*sin(n/40)':'180+170*sin(n/55)',{GRAIN}", [], 1),
    "a large marked object": (
        (
            f"scale=1280:720[floor];{DISC},loop=-1:1[disc];"
            f"[floor][disc]overlay='430+300*sin(t)':'150+100*sin(2*t)':shortest=1,{GRAIN}"
        ),
        ["--point", "640,360"],
        1,
    ),
    "animals that touch": (
        (
            "format=gbrp,split=3[a][b][c];[b]hflip[b];[c]vflip[c];[a][b]blend=all_mode=darken[two];"
            f"[two][c]blend=all_mode=darken,scale=1280:720,{GRAIN}"
        ),
        ["--objects", "3"],
        3,
    ),
}


def main() -> int:
    kaltrack = str(Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/kaltrack").resolve())
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name, (filters, flags, tracks) in CASES.items():
            clip = looped(CLIP, 1, "case.mp4", "-vf", f"{THERE_AND_BACK},{filters}", *X264, "-b:v", "4M")
            ours, theirs = [kaltrack, clip, *flags, "--json", "tracks.json"], [*FFMPEG, "-i", clip, "-f", "null", "-"]
            ratios.append(statistics.median(measure(ours)[0] / measure(theirs)[0] for _ in range(3)))
            if len(json.loads(Path("tracks.json").read_text())["tracks"]) != tracks:
                sys.exit(f"{name}: the run did not give {tracks} tracks")
            print(f"{name + ' / ffmpeg decode':40} {ratios[-1]:5.2f} (at most {MOST_TIMES_DECODING})", flush=True)
    return int(max(ratios) > MOST_TIMES_DECODING)


if __name__ == "__main__":
    sys.exit(main())
