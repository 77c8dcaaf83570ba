"""Labelled clips: a folder with the video, `clip.json`, `truth.csv` and, for real footage, `source.json`."""

import csv
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# These change which pixels or frames are seen, or leave the fitted models out.
UNUSABLE = {"--roi", "--mask", "--start", "--end", "--detector", "--color", "--parts", "--join", "--channel", "--fps"}
# A run is right with this share of its labels.
RIGHT = 0.9
# What each counts for beside a real clip.
GENERATED_WEIGHT, COPY_WEIGHT = 0.25, 0.3


@dataclass(frozen=True)
class Label:
    id: str
    x: float
    y: float
    # Half its size. None if that is not known.
    radius: float | None
    # By how much that may be off, as a logarithm.
    slack: float


@dataclass
class Clip:
    name: str
    video: Path
    arguments: list[str]
    # Clips of one source are left out of a fit together. None for a generated one.
    source: str | None
    # By frame. A frame that is known to show nothing has an empty list.
    labels: dict[int, list[Label]]
    # In pixels: how far off a position may be.
    tolerance: float
    has_one_object: bool
    is_copy: bool

    @property
    def weight(self) -> float:
        return COPY_WEIGHT if self.is_copy else 1 if self.source else GENERATED_WEIGHT

    @property
    def is_marked(self) -> bool:
        """Also where the user had to say that the one object is there."""
        return "--point" in self.arguments or "--box" in self.arguments or self.flags("--objects") == ["--objects", "1"]

    def flags(self, *names: str) -> list[str]:
        pairs = zip(self.arguments, self.arguments[1:])
        return [word for pair in pairs if pair[0] in names for word in pair]

    def share_right(self, result: dict[str, Any]) -> float:
        """Of the labels, how many have a point within the tolerance. 0 if anything is measured where nothing is."""
        found: dict[int, list[dict[str, Any]]] = {}
        for point in (point for track in result["tracks"] for point in track["points"]):
            found.setdefault(point["frame"], []).append(point)
        if any(
            point["status"] == "measured" for f, own in self.labels.items() if not own for point in found.get(f, [])
        ):
            return 0.0
        hits = [
            any(
                math.hypot(point["x"] - label.x, point["y"] - label.y) <= self.tolerance
                for point in found.get(frame, [])
            )
            for frame, labels in self.labels.items()
            for label in labels
        ]
        return sum(hits) / len(hits) if hits else 1.0


def read(folder: Path, original: Path | None) -> Clip | None:
    """None for a clip that cannot teach. An altered copy has the source of its original."""
    spec = json.loads((folder / "clip.json").read_text())
    video = folder / spec["input"]
    if spec.get("command") or spec.get("refuse") or UNUSABLE & set(spec["args"]) or not video.is_file():
        return None
    origin = (original or folder) / "source.json"
    source = json.loads(origin.read_text()).get("repo") if origin.exists() else None
    with open(folder / "truth.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    labels: dict[int, list[Label]] = {}
    for row in rows:
        # Real footage is scored within about the object's own radius, and more loosely so where it has no true box.
        size: float | None
        if row.get("w"):
            size, slack = math.sqrt(float(row["w"]) * float(row["h"])) / 2, 0.0
        else:
            size, slack = spec["radius"] if source else None, 0.2 if "mark" in spec else 1.0
        labels.setdefault(int(float(row["frame"])), []).append(
            Label(row["id"], float(row["x"]), float(row["y"]), size, slack)
        )
    for first, end in spec.get("absent", []):
        labels.update({frame: [] for frame in range(first, min(end, first + 60))})
    radii = sorted(label.radius or 0 for own in labels.values() for label in own)
    tolerance = spec.get("radius") or radii[len(radii) // 2]
    name = f"{folder.parent.name}-{folder.name}"
    return (
        Clip(name, video.resolve(), spec["args"], source, labels, tolerance, spec["metric"] == "point", bool(original))
        if labels
        else None
    )


def all_in(folders: list[Path], copies: list[Path]) -> list[Clip]:
    def within(own: list[Path]) -> list[Path]:
        return [path.parent for folder in own for path in sorted(folder.glob("*/clip.json"))]

    originals = {own.name: own for own in within(folders)}
    found = [read(own, None) for own in within(folders)] + [read(own, originals[own.name]) for own in within(copies)]
    return [clip for clip in found if clip]


def evenly(frames: list[int], most: int) -> list[int]:
    return sorted({frames[(2 * step + 1) * len(frames) // (2 * most)] for step in range(most)})
