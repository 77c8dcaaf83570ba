"""Clips whose truth is known exactly. The variable KALTRACK names the program under test, unless it is installed."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest

WIDTH, HEIGHT, FPS = 160, 120, 30


def truth(frame: float) -> tuple[float, float]:
    return 80 + 55 * math.sin(frame / 20 - 1.5), 60.0


def frames(count: int) -> Iterator[bytes]:
    """A dark disc that swings across a light floor, in YUV4MPEG."""
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    yield f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F{FPS}:1 Cmono\n".encode()
    for frame in range(count):
        x, y = truth(frame)
        cover = np.clip(7.5 - np.hypot(columns - x, rows - y), 0, 1)
        yield b"FRAME\n" + (190 - 150 * cover).astype(np.uint8).tobytes()


def film(name: str, count: int = 60) -> Path:
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"".join(frames(count)))
    return path


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
