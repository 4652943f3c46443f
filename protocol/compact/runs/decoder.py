"""The run decoder, for runs that come late, twice or never."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from protocol.classic import SEQUENCE_BITS
from protocol.compact.frames import LARGEST, QuantisedFrame
from protocol.compact.runs import bitstream
from protocol.compact.runs.concealment import Concealer
from protocol.compact.runs.prediction import Integers, Run, RunState, reconstruct

MOST_KEPT = 512
"""Runs. The encoder's references are at most half as far back."""

_Kept = TypeVar("_Kept")


@dataclass
class _ReceivedRun:
    run: Run
    is_shown: bool = False


class RunDecoder:
    def __init__(self) -> None:
        self._newest = 0
        self._arrivals: dict[int, _ReceivedRun] = {}
        """By their first frames."""
        self._by_last_frame: dict[int, RunState] = {}
        self._by_checkpoint: dict[int, RunState] = {}
        """These two hold only exact states, never concealed ones."""
        self._concealer = Concealer()

    def decode(self, data: bytes) -> list[QuantisedFrame] | None:
        """The run's frames, and those of any that waited for it. None for a duplicate."""
        held = bitstream.Held(self._newest, self._by_last_frame, self._by_checkpoint)
        if (run := bitstream.unpack(data, held)) is None:
            return []
        if run.first in self._arrivals:
            return None
        self._newest = max(self._newest, run.last) if self._arrivals else run.last
        _keep(self._arrivals, run.first, arrival := _ReceivedRun(run))
        if run.reference is None:
            return list(self._decode_chain(arrival, RunState.fresh(run.layout)))
        before = self._by_last_frame.get(run.reference)
        if before and before.run.layout == run.layout:
            return list(self._decode_chain(arrival, before))
        concealed = self._concealer.conceal(run)
        return list(self._show(arrival, *concealed)) if concealed else []

    def _decode_chain(self, arrival: _ReceivedRun, state: RunState) -> Iterator[QuantisedFrame]:
        """Decodes a run exactly, and then the runs that overtook it."""
        while True:
            run = arrival.run
            motions, state = reconstruct(run, state)
            _keep(self._by_last_frame, run.last, state)
            if run.checkpoint is not None:
                _keep(self._by_checkpoint, run.checkpoint, state)
            yield from self._show(arrival, motions, state)
            following = self._arrivals.get(run.last + 1)
            if not (following and following.run.is_chained and following.run.layout == run.layout):
                return
            arrival = following

    def _show(
        self, arrival: _ReceivedRun, motions: list[Integers], state: RunState
    ) -> Iterator[QuantisedFrame]:
        self._concealer.follow(state)
        if arrival.is_shown:
            return
        run, arrival.is_shown = arrival.run, True
        layout, neutral = run.layout, _limited(state.neutral)
        faces = zip(motions, run.doubtful or [0] * len(motions), strict=True)
        for number, (ticks, found) in enumerate(zip(run.ticks, run.found, strict=True), run.first):
            sequence = number % (1 << SEQUENCE_BITS)
            if not found:
                yield QuantisedFrame(sequence, ticks)
                continue
            motion, doubtful = next(faces)
            yield QuantisedFrame(
                sequence,
                ticks,
                found,
                layout.dense,
                layout.grain,
                doubtful,
                _limited(motion),
                neutral,
                layout.kind,
            )


def _limited(numbers: Integers) -> list[int]:
    return list(np.minimum(np.maximum(numbers, -LARGEST), LARGEST).tolist())


def _keep(kept: dict[int, _Kept], key: int, value: _Kept) -> None:
    kept[key] = value
    if len(kept) > MOST_KEPT:
        del kept[next(iter(kept))]
