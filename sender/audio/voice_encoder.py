"""Voice encoding with discontinuous transmission: only speech is sent."""

import numpy as np

from protocol.voice.codecs import SpeechEncoder, encoder_for, frame_samples
from protocol.voice.frames import VoiceFrame, VoiceMode
from sender.audio.preprocessor import Preprocessed, Preprocessor
from shared.audio.samples import BLOCK, AudioBlock

HANGOVER_SECONDS = 0.2
"""Frames are still sent for this long after the last detected speech."""


class VoiceEncoder:
    def __init__(self) -> None:
        self._preprocessor = Preprocessor()
        self._encoder: tuple[VoiceMode, SpeechEncoder] | None = None
        self._blocks: list[AudioBlock] = []
        self._spoke_at = float("-inf")

    def encode(self, block: AudioBlock, mode: VoiceMode | None) -> VoiceFrame | None:
        """Takes `BLOCK` samples at a time. With no `mode`, they are discarded.

        Encoders that share a sound can share one `Preprocessor`, and be given its blocks.
        """
        if not isinstance(block, Preprocessed):
            block = self._preprocessor.process(block)
        if mode is None or (self._blocks and abs(block.time - self._blocks[-1].end) > 0.01):
            self._blocks.clear()
        if mode is None:
            return None
        if block.is_speech:
            self._spoke_at = block.end
        if not self._blocks and (self._encoder is None or self._encoder[0] != mode):
            self._encoder = mode, encoder_for(mode)
        assert self._encoder
        mode, encoder = self._encoder
        self._blocks.append(block)
        if len(self._blocks) * BLOCK < frame_samples(mode.kind):
            return None
        blocks, self._blocks = self._blocks, []
        if blocks[0].time - self._spoke_at > HANGOVER_SECONDS:
            return None
        data = encoder.encode(np.concatenate([each.samples for each in blocks]))
        return VoiceFrame(blocks[0].time - encoder.delay, mode.kind, data)
