"""What a call uses in place of this machine's camera, microphone, loudspeaker and window."""

from collections.abc import Callable
from dataclasses import dataclass

from facewire.calling.receiving.speaker_thread import SoundSink
from facewire.calling.sending.inputs import Inputs
from shared.arrays import Picture

Viewer = Callable[[Picture | None, Picture | None], None]
"""Gets the others' picture and the self-view. Each is None unless it has been drawn anew."""


@dataclass(frozen=True)
class Frontend:
    """It cancels its own echo."""

    inputs: Inputs
    speaker: SoundSink
    viewer: Viewer
