"""A clip through facewire: its take, the bytes in that, and the pictures drawn from it."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import facewire
from facewire.avatar_renderer import AvatarRenderer
from facewire.files.takes import TakeReader
from facewire.wearing import ME
from protocol.avatar.pieces import PieceKind
from protocol.avatar.transfer import KIND
from protocol.stream import Channel
from receiver.playout.stored import played
from shared.arrays import Picture


@dataclass
class ByteBreakdown:
    """Every byte of a take's messages."""

    first: int = 0
    """The hello and the first portrait, coarse and sharp."""
    portrait: int = 0
    motion: int = 0
    views: int = 0
    """Later portraits too."""


def byte_breakdown(path: Path) -> ByteBreakdown:
    breakdown, has_portrait = ByteBreakdown(), False
    for record in TakeReader(path).records():
        size = len(record.payload)
        if record.channel is Channel.FRAMES:
            breakdown.motion += size
        elif record.channel is Channel.CONTROL:
            breakdown.first += size
        elif has_portrait:
            breakdown.views += size
        else:
            breakdown.first, breakdown.portrait = breakdown.first + size, breakdown.portrait + size
            has_portrait = record.payload[0] & KIND == PieceKind.PORTRAIT
    return breakdown


def take_of(clip: Path, folder: Path) -> Path:
    path = folder / f"{clip.stem}.fwr"
    facewire.track(clip, path, mute=True, force=True)
    return path


def pictures_of(path: Path, wanted: Collection[int], size: tuple[int, int]) -> dict[int, Picture]:
    """Every frame is drawn, since fades and shoulders depend on the ones before."""
    with closing(AvatarRenderer(ME, "software", (64, 64))) as avatar:
        draw = avatar.new_drawer()
        drawn = (
            draw(*instant[:3], size) for instant in played(TakeReader(path).states_with_avatars())
        )
        return {number: picture for number, picture in enumerate(drawn) if number in wanted}
