"""The links that calls are tried on. Both directions are alike."""

from dataclasses import replace

from benchmarks.thin.trial import Event, Scenario
from facewire.transport.link_model import LINKS, Link

NEAR = Link(delay=0.02)
FAR = Link(delay=0.275, jitter=0.05, loss=0.2)
"""A round trip of 600 ms on average, with reordering."""
FADING = replace(FAR, burst=0.3)
STEADY = Link(delay=0.05)
SMALL = ["--size", "256x256"]


def _small(named: dict[str, Scenario]) -> dict[str, Scenario]:
    """These try the link, and a smaller picture keeps the processor out of it."""
    return {name: replace(each, options=[*each.options, *SMALL]) for name, each in named.items()}


def _becomes(seconds: float, link: Link) -> Event:
    return seconds, lambda relay: relay.become(link)


def _falling(delay: float) -> Scenario:
    return Scenario(Link(64_000, delay), events=[_becomes(20, Link(12_000, delay))], seconds=45)


def _capped(link: Link, cap: str) -> Scenario:
    return Scenario(link, ["--bitrate", cap])


CAPS = {
    "no cap": Scenario(NEAR),
    **{cap: _capped(NEAR, cap) for cap in ("16k", "9.6k", "7k", "6k", "4k")},
    "16k on a 16 kbit/s link": _capped(replace(NEAR, rate=16_000), "16k"),
    "9.6k on a 9.6 kbit/s link": _capped(replace(NEAR, rate=9600), "9.6k"),
}
LOSSY = _small(
    {
        "random loss": Scenario(FAR),
        "random loss, 16k": _capped(FAR, "16k"),
        "random loss, 9.6k": _capped(FAR, "9.6k"),
        "bursts": Scenario(FADING),
        "bursts, 16k": _capped(FADING, "16k"),
        "bursts, 9.6k": _capped(FADING, "9.6k"),
        "9.6 kbit/s link, 600 ms round trip": Scenario(Link(9600, 0.3)),
        **{f"`{name}`": Scenario(link) for name, link in LINKS.items()},
    }
)
DISRUPTIONS = _small(
    {
        "64 falls to 12 kbit/s": _falling(0.05),
        "the same, 600 ms round trip": _falling(0.3),
        "20 s blackout": Scenario(
            STEADY, events=[_becomes(5, Link(loss=1)), _becomes(25, STEADY)], seconds=40
        ),
        "20 s blackout, 9.6k": Scenario(
            STEADY, ["--bitrate", "9.6k"], [_becomes(5, Link(loss=1)), _becomes(25, STEADY)], 40
        ),
        "the guest's address changes": Scenario(
            STEADY, events=[(5, lambda relay: relay.change_address(1))], seconds=20
        ),
        "the host's address changes, 9.6k": Scenario(
            STEADY, ["--bitrate", "9.6k"], [(5, lambda relay: relay.change_address(0))], 20
        ),
    }
)
HOUR = Scenario(NEAR, ["--bitrate", "16k", *SMALL], seconds=3600, ppm=100)
BASELINE = {
    "no limit": Scenario(NEAR, seconds=30),
    "16 kbit/s": Scenario(replace(NEAR, rate=16_000), seconds=30),
    "9.6 kbit/s": Scenario(replace(NEAR, rate=9600), seconds=30),
    **{name: LOSSY[name] for name in ("random loss", "bursts")},
    **{name: DISRUPTIONS[name] for name in list(DISRUPTIONS)[::2]},
}
