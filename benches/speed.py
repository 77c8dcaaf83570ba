#!/usr/bin/env python3
"""Time kaltrack beside ffmpeg on the bundled clip, blown up to 1080p, and measure its memory.

usage: benches/speed.py [KALTRACK] [--large]

--large adds an hour of video and a 4K clip.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CLIP = str(Path(__file__).resolve().parent.parent / "assets/mouse.mp4")
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]
X264 = ["-c:v", "libx264", "-preset", "veryfast", "-pix_fmt", "yuv420p"]
CLIP_FRAMES = 240


def measure(command: list[str]) -> tuple[float, float]:
    """Wall seconds and peak MB."""
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def looped(source: str, times: int, name: str, *flags: str) -> str:
    measure([*FFMPEG, "-stream_loop", str(times - 1), "-i", source, *(flags or ("-c", "copy")), name])
    return name


def enlarged(size: str, rate: str, name: str) -> str:
    """Forwards and then backwards, so that it loops without a jump, which would be tracked again."""
    filters = f"split[there][back];[back]reverse[back];[there][back]concat,scale={size},noise=alls=6:allf=t"
    return looped(CLIP, 1, name, "-vf", filters, *X264, "-b:v", rate, "-g", "60")


def main() -> int:
    operands = [argument for argument in sys.argv[1:] if argument != "--large"]
    kaltrack = str(Path(operands[0] if operands else "target/release/kaltrack").resolve())

    def track(video: str) -> tuple[float, float]:
        return measure([kaltrack, video, "--json", "tracks.json"])

    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        clip = looped(enlarged("1920:1080", "8M", "once.mp4"), 2, "1080p.mp4")
        runs = [(track(clip), measure([*FFMPEG, "-i", clip, "-f", "null", "-"])) for _ in range(3)]
        annotated = measure([kaltrack, clip, "--out", "annotated.mp4"])[0]
        transcoded = measure([*FFMPEG, "-i", clip, *X264, "-crf", "23", "plain.mp4"])[0]
        short, long = (track(looped(CLIP, times, "looped.mp4")) for times in (10, 100))
        figures = [
            ("JSON only / ffmpeg decode", statistics.median(ours[0] / theirs[0] for ours, theirs in runs), 2.0),
            ("annotated / ffmpeg transcode", annotated / transcoded, 1.45),
            ("peak MB at 1080p", runs[0][0][1], 300),
            ("time at 10x frames", long[0] / short[0], 11),
            ("extra MB at 10x frames", long[1] - short[1], 30),
        ]
        if "--large" in sys.argv:
            figures.append(("peak MB at 4K", track(enlarged("3840:2160", "30M", "4k.mp4"))[1], 450))
        for name, value, limit in figures:
            print(f"{name:30} {value:7.2f} (at most {limit})", flush=True)
        if "--large" in sys.argv:
            hour = looped(CLIP, 3600 * 30 // CLIP_FRAMES, "hour.mp4")
            print("an hour at 560x360: {:.0f} s, {:.0f} MB".format(*track(hour)), flush=True)
    return int(any(value > limit for _, value, limit in figures))


if __name__ == "__main__":
    sys.exit(main())
