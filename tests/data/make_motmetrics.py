"""Writes a small crowd with misses, strays and swaps, and py-motmetrics' scores for it."""

import json
import random
from pathlib import Path

import motmetrics

HERE = Path(__file__).parent
random.seed(1)
truth, found = [], []
for frame in range(1, 21):
    for person in range(1, 6):
        left, top = 20 * person + (3 if person % 2 else -3) * frame, 40 + 6 * person
        if frame > 2 * person - 4:
            truth.append((frame, person, left, top, 30, 60))
        label = {1: 2, 2: 1}.get(person, person) if frame > 9 else person
        if random.random() < 0.85:
            label += 10 * (person == 4 and frame > 14)
            found.append(
                (frame, label, left + random.randint(-70, 70) / 10, top + random.randint(-70, 70) / 10, 30, 60)
            )

for name, rows in (("crowd-truth.txt", truth), ("found.tmp", found)):
    (HERE / name).write_text("".join(",".join(map(str, row)) + ",1,-1,-1,-1\n" for row in rows))
tables = [motmetrics.io.loadtxt(HERE / name) for name in ("crowd-truth.txt", "found.tmp")]
(HERE / "found.tmp").unlink()
names = {"mota": "mota", "idf1": "idf1", "id_switches": "num_switches", "misses": "num_misses"}
names["false_positives"] = "num_false_positives"
scores = motmetrics.metrics.create().compute(motmetrics.utils.compare_to_groundtruth(*tables), list(names.values()))
(HERE / "crowd-motmetrics.json").write_text(json.dumps({k: float(scores[v].iloc[0]) for k, v in names.items()}) + "\n")


def point(frame: int, left: float, top: float) -> dict[str, object]:
    """Only the fields that every version 1 file has."""
    at = {"x": round(left + 13.5, 1), "y": round(top + 28.5, 1)}
    rest = {"vx": 0, "vy": 0, "w": 30, "h": 60, "cov": [1, 0, 1], "measured": at, "predicted": at}
    return {"frame": frame - 1, "t": (frame - 1) / 25, "status": "measured", **at, **rest}


tracks = [
    {"id": label, "summary": {}, "points": [point(row[0], row[2], row[3]) for row in found if row[1] == label]}
    for label in sorted({row[1] for row in found})
]
video = {"path": "crowd.mp4", "width": 200, "height": 160, "fps": 25, "frames": 20}
head = {"format": "kaltrack", "version": 1, "video": video, "complete": True, "settings": {}, "warnings": []}
(HERE / "crowd.json").write_text(json.dumps({**head, "tracks": tracks}, separators=(",", ":")) + "\n")
