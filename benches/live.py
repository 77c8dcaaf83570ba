#!/usr/bin/env python3
"""Measure how soon `kaltrack live` answers a frame at 640x480, and whether its memory is flat.

usage: benches/live.py [KALTRACK]

The bundled clip is piped in as raw frames. A frame's latency runs from when its last byte is written until its line
is read, so it includes the decoding, and a frame that is dropped counts as late.
"""

import json
import math
import subprocess
import sys
import threading
import time
from pathlib import Path

CLIP = str(Path(__file__).resolve().parent.parent / "assets/mouse.mp4")
WIDTH, HEIGHT, FPS = 640, 480, 30
PACED_FRAMES = 30 * FPS
# The background has all its samples after about two minutes, and the rest is five times as long.
SETTLED_FRAMES, LONG_FRAMES = 180 * FPS, 1080 * FPS


def decoded() -> list[bytes]:
    flags = ["-s", f"{WIDTH}x{HEIGHT}", "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"]
    raw = subprocess.run(
        ["ffmpeg", "-nostdin", "-v", "error", "-i", CLIP, *flags], capture_output=True, check=True
    ).stdout
    size = WIDTH * HEIGHT * 3 // 2
    frames = [b"FRAME\n" + raw[start : start + size] for start in range(0, len(raw), size)]
    return frames + frames[::-1]


def peak_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def run(kaltrack: str, frames: list[bytes], count: int, paced: bool) -> tuple[list[float], list[float]]:
    """Each frame's latency in ms, and the peak MB after each second of video."""
    command = [kaltrack, "live", "-", "--quiet", "--zone", "centre=circle:320,240,100"]
    sent: list[float] = []
    peaks: list[float] = []
    answered: dict[int, float] = {}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as live:
        pipe, lines = live.stdin, live.stdout
        assert pipe and lines

        def read() -> None:
            for line in lines:
                now = time.perf_counter()
                answered[json.loads(line)["frame"]] = now

        reader = threading.Thread(target=read)
        reader.start()
        pipe.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F{FPS}:1 C420jpeg\n".encode())
        start = 0.0
        for index in range(count):
            if paced:
                time.sleep(max(0.0, start + index / FPS - time.perf_counter()))
            pipe.write(frames[index % len(frames)])
            pipe.flush()
            sent.append(time.perf_counter())
            start = sent[0]
            if index % FPS == 0:
                peaks.append(peak_mb(live.pid))
        pipe.close()
        reader.join()
    if live.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    return [1000 * (answered.get(index, math.inf) - then) for index, then in enumerate(sent)], peaks


def main() -> int:
    kaltrack = str(Path(sys.argv[1] if sys.argv[1:] else "target/release/kaltrack").resolve())
    frames = decoded()
    latencies = sorted(run(kaltrack, frames, PACED_FRAMES, paced=True)[0])
    median, slow, slowest = (latencies[int(share * len(latencies))] for share in (0.5, 0.95, 0.99))
    print(
        f"latency: median {median:.1f} ms, 95 % within {slow:.1f} (at most 20), 99 % within {slowest:.1f}", flush=True
    )
    peaks = run(kaltrack, frames, LONG_FRAMES, paced=False)[1]
    settled = peaks[SETTLED_FRAMES // FPS]
    print(f"peak memory: {settled:.0f} MB after 3 min of video, {peaks[-1] - settled:.1f} more after 18 (at most 10)")
    return int(slow > 20 or peaks[-1] - settled > 10)


if __name__ == "__main__":
    sys.exit(main())
