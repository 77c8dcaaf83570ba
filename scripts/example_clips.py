"""Draws the clips of the walk-throughs, and prints their true values. usage: example_clips.py ASSETS_FOLDER"""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Pair = tuple[float, float]
Colour = tuple[int, int, int]

GRAVITY = 9.81
PX_PER_METRE = 200
RAMP_SLOPE, PENDULUM_DECAY_S = np.radians(15), 12
FIELD_PX, WALL_PX, PX_PER_CM = 320, 20, 7
FIELD_FPS, FIELD_SECONDS = 15, 20
# Each group's running speed in cm/s, and the share of its runs that end in the middle of the field.
GROUPS = {"control": (13.0, 0.45), "treated": (7.0, 0.1)}


def encode(path: Path, pictures: Iterable[Floats], size: str, fps: int) -> None:
    raw = b"".join(picture.round().astype(np.uint8).tobytes() for picture in pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {size} -r {fps} -i -".split()
    coding = ["-c:v", "libx264", "-crf", "22", "-pix_fmt", "yuv420p", "-movflags", "+faststart"]
    subprocess.run(["ffmpeg", "-v", "error", "-y", *source, *coding, path], input=raw, check=True)


def paint_ellipse(picture: Floats, centre: Pair, radii: Pair, angle: float, colour: Colour) -> None:
    rows, columns = np.ogrid[: picture.shape[0], : picture.shape[1]]
    offset = (columns - centre[0] + 1j * (rows - centre[1])) * np.exp(-1j * angle)
    depth = (1 - np.hypot(offset.real / radii[0], offset.imag / radii[1])) * radii[1]
    picture += np.clip(depth + 0.5, 0, 1)[..., None] * (colour - picture)


def classroom() -> Floats:
    """A wall above a metre stick."""
    wall = np.full((360, 640, 3), (214.0, 212.0, 204.0))
    for course, top in enumerate(range(0, 320, 40)):
        wall[top : top + 2] = 196
        for left in range(40 * (course % 2), 640, 80):
            wall[top : top + 40, left : left + 2] = 196
    wall[320:] = (150, 128, 102)
    for tenth, left in enumerate(range(220, 220 + PX_PER_METRE, PX_PER_METRE // 10)):
        wall[334:344, left : left + PX_PER_METRE // 10] = (30, 30, 30) if tenth % 2 else (250, 220, 60)
    return wall


def throw() -> Iterator[Floats]:
    """At 60 frames/s."""
    wall = classroom()
    for t in np.arange(63) / 60:
        picture = wall.copy()
        centre = (60 + PX_PER_METRE * 2.5 * t, 300 - PX_PER_METRE * (5.1 * t - GRAVITY * t**2 / 2))
        paint_ellipse(picture, centre, (10, 10), 0, (226, 92, 24))
        yield picture


def paint_bar(picture: Floats, start: complex, end: complex, half_width: float, colour: Colour) -> None:
    rows, columns = np.ogrid[: picture.shape[0], : picture.shape[1]]
    offset = (columns + 1j * rows - start) * abs(end - start) / (end - start)
    depth = half_width - np.abs(offset - np.clip(offset.real, 0, abs(end - start)))
    picture += np.clip(depth + 0.5, 0, 1)[..., None] * (colour - picture)


def ramp() -> Iterator[Floats]:
    """A cart with no friction on a slope of 15°."""
    wall, top, along = classroom(), 60 + 150j, np.exp(1j * RAMP_SLOPE)
    paint_bar(wall, top + 3j * along, top + (560 + 3j) * along, 3, (130, 96, 60))
    for t in np.arange(42) / 30:
        picture, centre = wall.copy(), top + (30 + PX_PER_METRE * GRAVITY * np.sin(RAMP_SLOPE) * t**2 / 2 - 10j) * along
        paint_bar(picture, centre - 10 * along, centre + 10 * along, 9, (30, 80, 190))
        yield picture


def pendulum() -> Iterator[Floats]:
    """A bob on a string of 1.2 m, let go at 15°, with a drag that follows its speed."""
    wall, pivot, length, angle, speed = classroom(), 320 + 30j, 1.2, np.radians(15), 0.0
    paint_bar(wall, pivot - 40 - 4j, pivot + 40 - 4j, 4, (90, 90, 96))
    for _ in range(360):
        picture, bob = wall.copy(), pivot + PX_PER_METRE * length * 1j * np.exp(-1j * angle)
        paint_bar(picture, pivot, bob, 0.3, (150, 150, 150))
        paint_ellipse(picture, (bob.real, bob.imag), (11, 11), 0, (180, 30, 40))
        yield picture
        for _ in range(300):
            speed -= (GRAVITY / length * np.sin(angle) + 2 / PENDULUM_DECAY_S * speed) / 9000
            angle += speed / 9000


def collision() -> Iterator[Floats]:
    """A puck of 0.1 kg at 1.2 m/s glances off one of 0.2 kg at rest, with a restitution of 0.6."""
    table = classroom()
    table[:320] = (226, 230, 232)
    normal, before, meeting = np.exp(0.5j), 1.2 * PX_PER_METRE, 290 + 170j
    impulse = (1 + 0.6) * 0.1 * 0.2 / (0.1 + 0.2) * before * normal.real * normal
    for t in np.arange(-30, 31) / 30:
        picture, since = table.copy(), max(t, 0)
        light, heavy = meeting + before * t - impulse / 0.1 * since, meeting + 31 * normal + impulse / 0.2 * since
        paint_ellipse(picture, (light.real, light.imag), (13, 13), 0, (30, 70, 170))
        paint_ellipse(picture, (heavy.real, heavy.imag), (18, 18), 0, (170, 50, 30))
        yield picture


def walk(seed: int, speed: float, boldness: float) -> NDArray[np.complex128]:
    """Runs from place to place with rests between, as x + iy in cm from the middle of the field."""
    random = np.random.default_rng(seed)
    speed *= random.uniform(0.85, 1.15)
    places, bearing = [16 + 0j], 0.0
    while len(places) < FIELD_FPS * FIELD_SECONDS:
        bearing += random.uniform(0.5, 1.1)
        goal = (3 if random.random() < boldness else 16) * np.exp(1j * bearing)
        steps = max(6, round(abs(goal - places[-1]) / speed * FIELD_FPS))
        eased = (1 - np.cos(np.linspace(0, np.pi, steps + 1)[1:])) / 2
        places += [*(places[-1] + (goal - places[-1]) * eased), *[goal] * int(random.choice([2, 2, 15]))]
    return np.array(places[: FIELD_FPS * FIELD_SECONDS])


def open_field(places: NDArray[np.complex128]) -> Iterator[Floats]:
    """A dark mouse in a box 40 cm wide, seen from above."""
    box = np.full((FIELD_PX, FIELD_PX, 3), (120.0, 124.0, 130.0))
    box[WALL_PX:-WALL_PX, WALL_PX:-WALL_PX] = (222, 220, 212)
    facing = 1j
    for place, step in zip(places, np.gradient(places)):
        facing = 0.85 * facing / abs(facing) + step
        picture, centre = box.copy(), (FIELD_PX - 1) / 2 * (1 + 1j) + PX_PER_CM * place
        paint_ellipse(picture, (centre.real, centre.imag), (19, 9), float(np.angle(facing)), (52, 44, 40))
        yield picture


def main(assets: Path) -> None:
    encode(assets / "throw.mp4", throw(), "640x360", 60)
    print(f"throw.mp4: {GRAVITY} m/s²")
    for clip in (ramp, pendulum, collision):
        encode(assets / f"{clip.__name__}.mp4", clip(), "640x360", 30)
    folder = assets / "open-field"
    folder.mkdir(exist_ok=True)
    rows = ["file,group"]
    for number, group in enumerate([*GROUPS] * 3, start=1):
        name, places = f"mouse-{number}.mp4", walk(number, *GROUPS[group])
        encode(folder / name, open_field(places), f"{FIELD_PX}x{FIELD_PX}", FIELD_FPS)
        rows.append(f"{name},{group}")
        print(f"{name}: {np.abs(np.diff(places)).sum():.1f} cm")
    (folder / "groups.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
