"""Measures the rate and quality of every video-codec setting on a clip. Results are cached."""

import hashlib
import json
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.quality import metrics, video_codecs
from benchmarks.quality.metrics import QualityScorer, QualityScores
from benchmarks.quality.video_codecs import EncoderSetting
from sender.sources.opening import open_source

HIGHEST_STEADY_RATE = 60_000
"""Bits a second. Quality is raised until the rate passes this."""


class Clip:
    def __init__(self, path: Path) -> None:
        with closing(open_source(str(path))) as source:
            self.frames = list(source.frames())
        self.path, self.pictures = path, [frame.picture for frame in self.frames]
        self.size = self.pictures[0].shape[1], self.pictures[0].shape[0]
        self.fps = (len(self.frames) - 1) / self.frames[-1].time
        self.seconds = len(self.frames) / self.fps
        self.scorer = QualityScorer(self.pictures)


@dataclass(frozen=True)
class RatePoint:
    total_rate: float
    steady_rate: float
    """Bits a second, with and without the portrait or the key frame."""
    scores: QualityScores

    @classmethod
    def of(
        cls, clip: Clip, first_bytes: int, later_bytes: int, scores: QualityScores
    ) -> "RatePoint":
        per_second = 8 / clip.seconds
        return cls((first_bytes + later_bytes) * per_second, later_bytes * per_second, scores)


def sweep(clip: Clip, folder: Path) -> dict[EncoderSetting, RatePoint]:
    inputs = (Path(metrics.__file__), Path(video_codecs.__file__), clip.path)
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    cached = folder / f"rivals-{clip.path.stem}-{digest[:8]}.json"
    if not cached.exists():
        rows = [(asdict(setting), asdict(result)) for setting, result in _measure(clip).items()]
        cached.write_text(json.dumps(rows))
    return {
        EncoderSetting(**setting): RatePoint(
            **result | {"scores": QualityScores(**result["scores"])}
        )
        for setting, result in json.loads(cached.read_text())
    }


def _measure(clip: Clip) -> dict[EncoderSetting, RatePoint]:
    results, frames = {}, None
    for ladder in video_codecs.ladders(clip.size, clip.scorer.eye_span):
        if frames is None or frames[0].width != ladder[0].width:
            frames = video_codecs.shrunk(clip.pictures, ladder[0])
        for setting in ladder:
            coded = video_codecs.code(frames, clip.fps, setting, clip.scorer.frames, clip.size)
            scores = clip.scorer(coded.pictures)
            results[setting] = RatePoint.of(clip, coded.first_bytes, coded.later_bytes, scores)
            if results[setting].steady_rate > HIGHEST_STEADY_RATE:
                break
    return results
