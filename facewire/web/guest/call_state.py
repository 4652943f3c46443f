"""A call's state as the page shows it: who is there, and how the link is doing."""

from collections import deque

from facewire.calling.receiving.participants import Participant
from facewire.web.guest.running_call import RunningCall
from facewire.web.messages import Json

LOSS_REPORTS = 10
"""Of those that come twice a second, how many the loss is counted over."""
NOTICEABLE_LOSS = 0.05
"""Share of packets."""
THIN_KBPS = 40.0
"""A link is called thin if what comes over it has never reached this."""


class StateReporter:
    def __init__(self, call: RunningCall) -> None:
        self._call, self._peak_kbps = call, 0.0
        self._packets: deque[tuple[int, int]] = deque(maxlen=LOSS_REPORTS)
        self._bytes: dict[int, tuple[int, int]] = {}
        """Out and in, by participant, also for those who have left."""

    def state(self) -> Json:
        call, runtime = self._call, self._call.runtime
        present = () if call.plan.is_mirror else runtime.participants.present
        people = [each for each in present if each.has_joined and each.left_at is None]
        out, into = (sum(each.meter.wire_rates[way] for each in people) for way in (0, 1))
        self._bytes |= {p.number: (p.meter.bytes_out, p.meter.bytes_in) for p in present}
        bytes_out, bytes_in = (sum(each[way] for each in self._bytes.values()) for way in (0, 1))
        names = {each.number: each.name for each in people}
        return {
            "type": "state",
            "people": [_person(each, runtime.participants.forwarder_of(each)) for each in people],
            "hasPicture": call.has_picture,
            "faceSeen": call.sees_face,
            "link": self._link(people, into),
            "delayMs": max((ms for each in people if (ms := _delay_ms(each))), default=None),
            "kbpsOut": round(out, 1),
            "kbpsIn": round(into, 1),
            "bytesOut": bytes_out,
            "bytesIn": bytes_in,
            "showing": runtime.snapshots.progress,
            "canShow": runtime.snapshots.can_send,
            "incoming": [
                {"number": number, "name": names.get(number, ""), "progress": progress}
                for number, progress in runtime.snapshots.incoming.items()
            ],
        }

    def _link(self, people: list[Participant], kbps_in: float) -> str:
        counters = [each.meter.counters for each in people]
        came, lost = (
            sum(c.packets_received for c in counters),
            sum(c.packets_missing for c in counters),
        )
        self._packets.append((came, lost))
        came, lost = came - self._packets[0][0], lost - self._packets[0][1]
        self._peak_kbps = max(self._peak_kbps, kbps_in)
        if people and all(each.meter.is_interrupted for each in people):
            return "down"
        if not people or not self._peak_kbps:
            return "unknown"
        if came > 0 and lost > NOTICEABLE_LOSS * (came + lost):
            return "lossy"
        cap_kbps = (self._call.plan.options.bitrate or float("inf")) / 1000
        return "thin" if min(self._peak_kbps, cap_kbps) < THIN_KBPS else "good"


def _person(participant: Participant, forwarder: Participant | None) -> Json:
    return {
        "number": participant.number,
        "name": participant.name,
        "viaGateway": participant.via_gateway,
        "forwardedBy": forwarder.name if forwarder else None,
        "forwardsForYou": bool(participant.forwarding.passes_ours_to),
        "isCutOff": participant.meter.is_interrupted,
        "hasFace": participant.playout.face_in_view,
    }


def _delay_ms(participant: Participant) -> int | None:
    lag, offset = participant.playout.clock.lag, participant.meter.counters.clock_offset
    return None if lag is None or offset is None else max(0, round(1000 * (lag + offset)))
