"""Dividing one cap among the participants, by weight."""

from protocol.session.inputs import ParticipantId
from shared.errors import FacewireError

LOWEST_BITRATE = 4000
"""Bits a second that a peer of weight 1 needs."""
ACK_ONLY_WEIGHT = 0.6
"""Bit-rate weight of a peer that gets only acknowledgements; a peer that gets media has 1."""


class CapShares:
    def __init__(self, cap: float | None) -> None:
        self._cap = cap
        self._weights: dict[ParticipantId, float] = {}

    def add(self, participant: ParticipantId, *, gets_media: bool) -> None:
        """Raises if the cap cannot carry one more."""
        weight = 1.0 if gets_media else ACK_ONLY_WEIGHT
        needed = LOWEST_BITRATE * (weight + sum(self._weights.values()))
        if self._cap and self._cap < needed:
            raise FacewireError(
                f"a call with {len(self._weights) + 1} others does not fit in "
                f"{self._cap:,.0f} bit/s; give --bitrate {needed:.0f} or more"
            )
        self._weights[participant] = weight

    def remove(self, participant: ParticipantId) -> None:
        self._weights.pop(participant, None)

    def shares(self) -> dict[ParticipantId, float]:
        """Empty if there is no cap."""
        cap, total = self._cap, sum(self._weights.values())
        return {each: cap * weight / total for each, weight in self._weights.items()} if cap else {}
