import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import FPS, film, truth

import kaltrack
from kaltrack._flags import as_flags

STORED = Path(__file__).parents[2] / "tests" / "data"


def test_a_video_gives_its_points_totals_and_events() -> None:
    run = kaltrack.track(film("disc.y4m"), objects=1, scale=10, unit="cm", zone=["middle=rect:60,0,40,120"])
    assert (run.verdict, run.warnings, run.path.name) == ("good", [], "disc.tracked.json")
    assert Path("disc.tracked.mp4").is_file()
    assert np.allclose(run.points[["x", "y"]], [truth(frame) for frame in range(60)], atol=0.5)
    assert run.tracks["distance"].item() == pytest.approx((truth(59)[0] - truth(0)[0]) / 10, rel=0.02)
    inside = [frame / FPS for frame in range(60) if 60 <= truth(frame)[0] <= 100]
    visit = run.events[run.events["event"] == "zone"]
    assert visit["with"].item() == "middle"
    assert [visit["start_s"].item(), visit["end_s"].item()] == pytest.approx([inside[0], inside[-1]], abs=2 / FPS)
    assert kaltrack.read("disc.tracked.json").points.equals(run.points)


def test_a_run_keeps_its_tables_when_the_video_is_tracked_again() -> None:
    video = film("-a clip é.y4m")
    short = kaltrack.track(video, end=29, no_video=True, compress=True)
    whole = kaltrack.track(video, no_video=True, compress=True)
    assert short.path == whole.path
    assert (len(short.points), len(whole.points), whole.verdict) == (30, 60, "good")


@pytest.mark.parametrize("name", ["007", "NA", "+drug"])
def test_names_stay_text(name: str) -> None:
    run = kaltrack.track(film("disc.y4m"), point={name: truth(0)}, json="named.json")
    assert list(run.tracks["name"]) == [name]


def test_a_folder_gives_one_table_and_refuses_to_mix_two_states() -> None:
    film("clips/a.y4m")
    film("clips/b.y4m", 45)
    run = kaltrack.track("clips", out_dir="results", no_video=True)
    assert run.verdict == "good"
    assert run.points.groupby("file").size().to_dict() == {"a.y4m": 60, "b.y4m": 45}

    Path("clips/broken.mp4").write_text("no video")
    with pytest.raises(kaltrack.Error, match=r"broken\.mp4(?s:.*)1 input could not be tracked"):
        kaltrack.track("clips", out_dir="results", no_video=True, end=29)
    with pytest.raises(kaltrack.Error, match="have changed"):
        run.table("tracks")
    again = kaltrack.read("results")
    assert (again.verdict, list(again.tracks["frames"])) == ("check", [30, 30])


def test_results_of_the_first_release_open() -> None:
    stored = json.loads((STORED / "v1.json").read_text())
    run = kaltrack.read(STORED / "v1.json")
    assert run.verdict == "unknown"
    xs = [point["x"] for track in stored["tracks"] for point in track["points"]]
    assert list(run.points["x"]) == pytest.approx(xs)
    assert len(kaltrack.read(shutil.copytree(STORED / "v1-results", "results")).tracks) == 1


def test_failures_carry_the_message_of_the_program() -> None:
    with pytest.raises(kaltrack.Error, match=r"missing\.mp4") as missing:
        kaltrack.track("missing.mp4")
    with pytest.raises(kaltrack.Error, match="--objcts") as misspelt:
        kaltrack.track("missing.mp4", objcts=2)
    with pytest.raises(kaltrack.Error, match="^verdict: check") as strict:
        kaltrack.track(film("disc.y4m"), objects=2, strict=True, no_video=True)
    assert [failure.value.status for failure in (missing, misspelt, strict)] == [1, 2, 3]
    with pytest.raises(kaltrack.Error, match="saved no trajectory"):
        kaltrack.track("disc.y4m", json="-")


@pytest.mark.parametrize("path", ["missing.json", "other.json", "folder"])
def test_reading_what_is_no_result_names_it(path: str) -> None:
    Path("other.json").write_text("{}")
    Path("folder").mkdir()
    with pytest.raises(kaltrack.Error) as failure:
        kaltrack.read(path)
    assert str(Path(path).absolute()) in str(failure.value)


def test_keywords_become_flags() -> None:
    flags = as_flags(
        {
            "no_video": np.True_,
            "strict": False,
            "fps": None,
            "max_gap": 0,
            "objects": np.float64(8),
            "origin": (-5, 2.5),
            "roi": np.array([1, 2, 3, 4]),
            "point": [(1, 2), "a=3,4@5s"],
            "zone": {"nest": "circle:1,2,3"},
            "box": [],
            "mask": Path("mask.png"),
        }
    )
    assert " ".join(flags) == (
        "--no-video --max-gap=0 --objects=8 --origin=-5,2.5 --roi=1,2,3,4 --point=1,2 --point=a=3,4@5s "
        "--zone=nest=circle:1,2,3 --mask=mask.png"
    )


def test_a_home_folder_is_expanded_and_failed_videos_are_in_the_summary(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("bad.mp4").write_text("no video")
    with pytest.raises(kaltrack.Error):
        kaltrack.track([film("disc.y4m"), "bad.mp4"], out_dir="~/results", no_video=True)
    summary = kaltrack.read("~/results").summary
    assert sorted(summary["status"]) == ["failed", "ok"]
    assert not Path("~").exists()
