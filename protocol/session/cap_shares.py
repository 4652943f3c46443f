"""Dividing one cap among the participants, by weight."""

from collections.abc import Collection

from protocol.session.inputs import ParticipantId
from shared.errors import FacewireError

LOWEST_BITRATE = 4000
"""Bits a second that a peer of weight 1 needs."""
ACK_ONLY_WEIGHT = 0.6
"""Bit-rate weight of a peer that gets only acknowledgements; a peer that gets media has 1."""
FORWARDED_WEIGHT = 0.45
"""What a peer who can get our media through a forwarder must find free, as a weight. It is the
least that keeps a voice alive if the forwarder goes."""


class CapShares:
    def __init__(self, cap: float | None) -> None:
        self._cap = cap
        self._weights: dict[ParticipantId, float] = {}
        self._forwarding: dict[ParticipantId, bool] = {}
        """Those who take part in forwarding, and whether each could be the forwarder."""
        self.idle: Collection[ParticipantId] = ()
        """Those who get no share, since the others' pacers make room for what they are sent."""

    def __len__(self) -> int:
        return len(self._weights)

    def add(
        self, participant: ParticipantId, *, gets_media: bool, could_forward: bool | None = None
    ) -> None:
        """Raises if the cap cannot carry one more. `could_forward` is None if they take no part."""
        weight = 1.0 if gets_media else ACK_ONLY_WEIGHT
        forwarding = self._forwarding.copy()
        if gets_media and could_forward is not None:
            forwarding[participant] = could_forward
        saved = (len(forwarding) - 1) * (1 - FORWARDED_WEIGHT) if any(forwarding.values()) else 0
        needed = LOWEST_BITRATE * (weight + sum(self._weights.values()) - saved)
        if self._cap and self._cap < round(needed):
            raise FacewireError(
                f"a call with {len(self._weights) + 1} others does not fit in "
                f"{self._cap:,.0f} bit/s; give --bitrate {needed:.0f} or more"
            )
        self._weights[participant], self._forwarding = weight, forwarding

    def remove(self, participant: ParticipantId) -> None:
        self._weights.pop(participant, None)
        self._forwarding.pop(participant, None)

    def shares(self) -> dict[ParticipantId, float]:
        """Empty if there is no cap."""
        weights = {key: each for key, each in self._weights.items() if key not in self.idle}
        cap, total = self._cap, sum(weights.values())
        return {each: cap * weight / total for each, weight in weights.items()} if cap else {}
