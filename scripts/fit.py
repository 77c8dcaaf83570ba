#!/usr/bin/env python3
"""Fits src/vision/weights.json to folders of labelled clips, and reports what to expect on others.

Each real clip is tracked with weights from which its source was left out. See docs/fitting.md.
"""

import argparse
import json
import os
import random
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from fitting import clips, confidence, score, subject
from fitting.clips import RIGHT, Clip, evenly
from fitting.confidence import Example as ConfidenceExample
from fitting.score import Example as ScoreExample
from fitting.subject import Example as SubjectExample

WEIGHTS = Path(__file__).parent.parent / "src/vision/weights.json"
FOLDS = 4
# The candidates depend on the score, so the clips are tracked again after each fit of it.
STEPS = ["proposals", "subject", "track", "score", "track", "score", "track", "presence", "confidence", "report"]
# With under this share of its labels a run is on another thing, and cannot teach the score.
ON_THE_OBJECT = 0.3


class Study:
    def __init__(self, program: Path, work: Path, all_clips: list[Clip]) -> None:
        self.program, self.work, self.clips = program, work, all_clips
        sources = sorted({clip.source for clip in all_clips if clip.source})
        self.folds = {source: index % FOLDS for index, source in enumerate(sources)}
        for fold in range(FOLDS + 1):
            if not self.weights(fold).exists():
                self.weights(fold).write_text(WEIGHTS.read_text())

    def weights(self, fold: int) -> Path:
        """The last has been fitted to everything."""
        return self.work / f"weights-{fold}.json"

    def fold_of(self, clip: Clip) -> int:
        return self.folds[clip.source] if clip.source else FOLDS

    def each(self, run: Callable[[Clip], None], chosen: list[Clip]) -> None:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(run, chosen))

    def refit(self, examples: list[Any], fit: Callable[[list[Any]], dict[str, Any]]) -> None:
        def without(fold: int) -> None:
            fitted = fit([own for own in examples if fold == FOLDS or self.fold_of(own.clip) != fold])
            models = json.loads(self.weights(fold).read_text()) | fitted
            lines = (f'"{name}": {json.dumps(model, separators=(",", ":"))}' for name, model in models.items())
            self.weights(fold).write_text("{\n" + ",\n".join(lines) + "\n}\n")

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(without, range(FOLDS + 1)))

    def proposals(self) -> None:
        def run(clip: Clip) -> None:
            dice = random.Random(clip.name)

            def label(frame: int, is_marked: bool) -> str:
                if not (is_marked and clip.labels[frame]):
                    return str(frame)
                # Nobody clicks on the very centre.
                at = clip.labels[frame][0]
                x, y = (own + dice.gauss(0, 0.15 * (at.radius or 3)) for own in (at.x, at.y))
                return f"{frame}:{max(x, 0)}:{max(y, 0)}"

            frames = evenly(sorted(clip.labels), 6 if clip.source else 4)
            labels = ",".join(label(frame, clip.is_marked or index % 2 == 0) for index, frame in enumerate(frames))
            command = [
                self.program,
                "proposals",
                self.work / clip.name,
                "3" if clip.source else "1",
                labels,
                clip.video,
            ]
            done = subprocess.run(
                [*map(str, command), *clip.flags("--objects", "--arenas")], check=False, capture_output=True, text=True
            )
            if done.returncode:
                print(f"{clip.name} is left out: {done.stderr.strip()[:200]}")

        # The program alters the clips for this step itself.
        self.each(run, [clip for clip in self.clips if not clip.is_copy])

    def subject_examples(self) -> list[SubjectExample]:
        files = [(clip, path) for clip in self.clips for path in sorted(self.work.glob(f"{clip.name}.[0-9]"))]
        examples = (subject.example(clip, path) for clip, path in files)
        return [own for own in examples if own]

    def subject(self) -> None:
        self.refit(subject.hardest(self.subject_examples()), subject.fit_all)

    def runs(self) -> list[Clip]:
        """Each clip with its own arguments, and with a true point if it is real, or else one time in three."""
        marked = []
        for index, clip in enumerate(own for own in self.clips if own.has_one_object):
            frames = [frame for frame, labels in clip.labels.items() if labels]
            is_real = clip.source and not clip.is_copy
            if frames and (is_real or index % 3 == 0 and not clip.arguments):
                frame = random.Random(clip.name).choice(frames)
                point = f"{clip.labels[frame][0].x:.0f},{clip.labels[frame][0].y:.0f}@{frame}"
                marked.append(replace(clip, name=f"{clip.name}-marked", arguments=["--point", point]))
        return self.clips + marked

    def run(self, clip: Clip) -> None:
        result = self.work / f"{clip.name}.json"
        result.unlink(missing_ok=True)
        study = {
            "STUDY_WEIGHTS": str(self.weights(self.fold_of(clip))),
            "STUDY_OUT": str(self.work / clip.name),
            "STUDY_FRAMES": ",".join(map(str, evenly(sorted(clip.labels), 120))),
        }
        command = [self.program, clip.video, *clip.arguments, "--json", result]
        subprocess.run(list(map(str, command)), env=os.environ | study, check=False, capture_output=True)

    def track(self) -> None:
        self.each(self.run, self.runs())

    def share_right(self, clip: Clip) -> float:
        result = self.work / f"{clip.name}.json"
        return clip.share_right(json.loads(result.read_text())) if result.exists() else 0.0

    def score_examples(self) -> list[ScoreExample]:
        def teaches(clip: Clip) -> bool:
            result = self.work / f"{clip.name}.json"
            is_empty = not any(clip.labels.values())
            return result.exists() and (is_empty or self.share_right(clip) > ON_THE_OBJECT)

        examples = (score.example(clip, self.work / f"{clip.name}.candidates") for clip in self.runs() if teaches(clip))
        return [own for own in examples if own]

    def score(self) -> None:
        self.refit(self.score_examples(), score.fit_all)

    def confidence_examples(self) -> list[ConfidenceExample]:
        done = [(clip, path) for clip in self.runs() if (path := self.work / f"{clip.name}.json").exists()]
        examples = (
            confidence.example(clip, path.with_suffix(".tracks"), json.loads(path.read_text())) for clip, path in done
        )
        return [own for own in examples if own]

    def confidence(self) -> None:
        self.refit(self.confidence_examples(), confidence.fit_all)

    def presence_examples(self) -> list[ConfidenceExample]:
        done = [(clip, path) for clip in self.runs() if (path := self.work / f"{clip.name}.tracks").exists()]
        return [own for clip, path in done if (own := confidence.presence_example(clip, path))]

    def presence(self) -> None:
        self.refit(self.presence_examples(), confidence.fit_presence)

    def report(self) -> None:
        runs = [clip for clip in self.runs() if clip.source and clip.has_one_object]
        self.each(self.run, runs)
        is_right = {clip.name: self.share_right(clip) >= RIGHT for clip in runs}
        real = [clip.name for clip in runs if clip in self.clips and not clip.is_copy]
        print("Wrong:", *(name for name in real if not is_right[name]))
        print(f"With its source left out: right on {sum(is_right[name] for name in real)} of {len(real)} real clips")
        results = {
            name: json.loads(own.read_text()) for name in is_right if (own := self.work / f"{name}.json").exists()
        }
        for kind_of_run, wanted in (("wrong", False), ("right", True)):
            flagged = [own["verdict"] != "good" for name, own in results.items() if is_right[name] == wanted]
            print(f"With marks and copies: `check` for {sum(flagged)} of the {len(flagged)} {kind_of_run} runs")
        chances = {name: track["summary"]["confidence"] for name, own in results.items() for track in own["tracks"][:1]}
        for low, high in pairwise([0, 0.7, 0.85, 0.95, 1.001]):
            right = [is_right[name] for name, chance in chances.items() if low <= chance < high]
            print(f"With a confidence from {low} to {high:.2}: right on {sum(right)} of {len(right)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the example `study`, built")
    parser.add_argument("work", type=Path, help="a folder for the features and for each fold's weights")
    parser.add_argument("folders", type=Path, nargs="+", help="each holds a folder for each clip")
    parser.add_argument("--copies", type=Path, nargs="*", default=[], help="folders of altered copies of those clips")
    parser.add_argument(
        "--steps", nargs="+", choices=sorted(set(STEPS)), default=STEPS, help="the others' files must be there"
    )
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    study = Study(options.program.resolve(), options.work.resolve(), clips.all_in(options.folders, options.copies))
    for step in options.steps:
        print(f"{step}...", flush=True)
        getattr(study, step)()
    WEIGHTS.write_text(study.weights(FOLDS).read_text())


if __name__ == "__main__":
    main()
