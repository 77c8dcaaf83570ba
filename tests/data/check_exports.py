"""Opens the stored exports with the real readers, and checks that each sees the points of v1.json.

usage: check_exports.py [pandas] [trackpy] [motmetrics] [movement] [cvat]
"""

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

HERE = Path(__file__).parent
DOCUMENT = json.loads((HERE / "v1.json").read_text())
Rows = list[tuple[int, int, float, float]]


def by_pandas() -> Rows:
    import pandas

    table = pandas.read_csv(HERE / "v1.csv")
    assert (pandas.json_normalize(DOCUMENT["tracks"], "points", "id")["world.y"] == table["world_y"]).all()
    return list(zip(table["id"], table["frame"], table["x"], table["y"]))


def by_trackpy() -> Rows:
    import pandas
    import trackpy

    table = trackpy.filter_stubs(pandas.read_csv(HERE / "v1.csv").rename(columns={"id": "particle"}), 3)
    return list(zip(table["particle"], table["frame"], table["x"], table["y"]))


def by_motmetrics() -> Rows:
    import motmetrics

    boxes = motmetrics.io.loadtxt(HERE / "v1.mot.txt").iterrows()
    return [(id_, frame - 1, b.X + (b.Width - 1) / 2, b.Y + (b.Height - 1) / 2) for (frame, id_), b in boxes]


def by_movement() -> Rows:
    from movement.io import load_poses

    position = load_poses.from_dlc_file(HERE / "v1.dlc.csv").position.values
    assert len(position) == DOCUMENT["video"]["frames"]
    places = [
        (animal + 1, frame, at[0, 0, animal], at[1, 0, animal])
        for frame, at in enumerate(position)
        for animal in (0, 1)
    ]
    return [place for place in places if not math.isnan(place[2])]


def by_xml_parser() -> Rows:
    def centre(box: ElementTree.Element, axis: str) -> float:
        return (float(box.attrib[f"{axis}tl"]) + float(box.attrib[f"{axis}br"]) - 1) / 2

    tracks = ElementTree.parse(HERE / "v1.cvat.xml").iter("track")
    boxes = [(int(track.attrib["id"]) + 1, box) for track in tracks for box in track if box.attrib["outside"] == "0"]
    return [(id_, int(box.attrib["frame"]), centre(box, "x"), centre(box, "y")) for id_, box in boxes]


READERS: dict[str, Callable[[], Rows]] = {
    "pandas": by_pandas,
    "trackpy": by_trackpy,
    "motmetrics": by_motmetrics,
    "movement": by_movement,
    "cvat": by_xml_parser,
}
expected = [(track["id"], p["frame"], p["x"], p["y"]) for track in DOCUMENT["tracks"] for p in track["points"]]
for name in sys.argv[1:] or READERS:
    for seen, wanted in zip(sorted(READERS[name]()), expected, strict=True):
        assert all(math.isclose(a, b, abs_tol=1e-4) for a, b in zip(seen, wanted)), (name, seen, wanted)
    print(f"{name}: {len(expected)} points agree")
