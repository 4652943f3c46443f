"""Each clip as a 512×512 camera at 30 frames a second, with speech throughout."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.report import face_clips
from benchmarks.thin.looped_source import write_looped_source
from benchmarks.thin.speech import SpeechScript, repeated, script

SECONDS = 18


def spoken(clips: Path) -> SpeechScript:
    """Its last recording ends before the sources do."""
    return repeated(script(clips, sentences=0, pause=0.0), SECONDS - 4)


def sources(clips: Path, output: Path) -> Iterator[Path]:
    """They are kept, since each takes a while to make."""
    for clip in face_clips(clips / "calls"):
        if not (path := output / f"camera-{clip.stem}.mkv").exists():
            write_looped_source(
                part := path.with_suffix(".part"), clip, spoken(clips).samples, SECONDS
            )
            part.replace(path)
        yield path.resolve()
