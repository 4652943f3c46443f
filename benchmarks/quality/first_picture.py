"""How soon a face shows on a 9.6 kbit/s link, in a first call and in a second."""

from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.namespaces import linked_hosts
from benchmarks.processes import run_call
from benchmarks.quality.metrics import QualityScorer
from benchmarks.report import face_clips, print_table
from facewire.avatar_renderer import AvatarRenderer
from facewire.files.takes import TakeReader
from facewire.wearing import ME
from protocol.avatar.transfer import AvatarReceiver
from protocol.stream import Channel
from receiver.playout.stored import played
from sender.sources.opening import open_source

LINK_BPS = 9600
MUTED: list[object] = ["--mute", "--seconds", 25]
WITH_SOUND: list[object] = ["--bitrate", LINK_BPS, "--seconds", 6]


def arrival(clips: Path) -> None:
    def row(clip: Path) -> list[str]:
        with TemporaryDirectory() as name:
            first, second = (_call(clip, Path(name), number) for number in (1, 2))
            identity = _identity_of_coarse(clip, first)
            (coarse, sharp), (_, again) = _arrivals(first), _arrivals(second)
            spoken = _arrivals(_call(clip, Path(name, "new"), 1, WITH_SOUND))[0]
        return [clip.stem, coarse, identity, sharp, again, spoken]

    header = ["clip", "first face", "its identity distance", "sharp", "sharp in a second call"]
    print_table([*header, "first face, with sound and the cap"], map(row, face_clips(clips)))


def _call(clip: Path, folder: Path, number: int, options: list[object] = MUTED) -> Path:
    folder.mkdir(exist_ok=True)
    path = folder / f"{number}.fwr"
    with linked_hosts() as (here, there):
        here.limit(LINK_BPS)
        there.limit(LINK_BPS)
        run_call(
            ["receive", "--headless", "--record", path],
            ["send", "--source", clip, "--headless", *options],
            (here.prefix, there.prefix),
            data=folder,
        )
    return path


def _arrivals(path: Path) -> tuple[str, str]:
    """When a portrait and a frame had both come, and when the sharp portrait had."""
    receiver, has_frame, times = AvatarReceiver(), False, dict[str, str]()
    for record in TakeReader(path).records():
        has_frame |= record.channel is Channel.FRAMES
        if record.channel is Channel.AVATAR:
            receiver.receive(record.payload)
        for name, view in (("any", receiver.avatar.best), ("sharp", receiver.avatar.portrait)):
            if has_frame and view:
                times.setdefault(name, f"{record.time:.1f} s")
    return times.get("any", "-"), times.get("sharp", "-")


def _identity_of_coarse(clip: Path, path: Path) -> str:
    with closing(open_source(str(clip))) as source:
        (picture,) = (frame.picture for frame in islice(source.frames(), 1))
    states = list(TakeReader(path).states_with_avatars())
    coarse = next(
        (sent_avatar for _, sent_avatar in states if sent_avatar and sent_avatar.coarse), None
    )
    if coarse is None:
        return "-"
    _, parameters, time, _ = next(played(states))
    with closing(AvatarRenderer(ME, "software", (64, 64))) as avatar:
        size = picture.shape[1], picture.shape[0]
        drawn = avatar.new_drawer()(
            replace(coarse, portrait=None, views={}), parameters, time, size
        )
    return f"{QualityScorer([picture])({0: drawn}).identity:.2f}"
