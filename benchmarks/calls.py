"""Real calls: between two network namespaces, over poor links, and both ways on loopback."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.likeness import HEADER, compare
from benchmarks.namespaces import NamespaceHost, linked_hosts
from benchmarks.processes import run_call
from benchmarks.report import clips_in, print_table

CLASSIC_HEAD: list[object] = ["--codec", "classic", "--avatar", "head", "--mute"]


def every_clip(clips: Path, output: Path) -> None:
    """Writes each call's recording to `output`, with a contact sheet against the source."""
    likenesses = []

    def rows() -> Iterator[tuple[object, ...]]:
        for clip in clips_in(clips):
            recording = output / f"{clip.stem}.mp4"
            with linked_hosts() as (here, there):
                receiver, sender = run_call(
                    ["receive", "--headless", "--record", recording, "--force"],
                    ["send", "--source", clip, "--headless", *CLASSIC_HEAD],
                    (here.prefix, there.prefix),
                )
                counted = there.bytes_sent("udp_out"), there.bytes_sent("all_out")
            sent = sender.stats
            ours = sent["wire_bps_out"] * sent["seconds"] / 8
            if likeness := compare(clip, recording, output / f"{clip.stem}.png"):
                likenesses.append((clip.stem, *likeness))
            yield (
                clip.stem,
                f"{receiver.stats['frames_received']} of {sent['frames_sent']}",
                f"{sent['face_bps']:,.0f}",
                f"{sent['wire_bps_out']:,.0f}",
                *(f"{ours / kernel - 1:z.1%}" for kernel in counted),
                _delay(receiver.stats),
            )

    header = ["clip", "frames", "`face_bps`", "`wire_bps_out`", "against the kernel's UDP"]
    print_table([*header, "its UDP and TCP", "delay, median / 95th"], rows())
    print_table(["clip", *HEADER], likenesses)


def poor_links(clip: Path) -> None:
    def thin(bits_per_second: int) -> Callable[[NamespaceHost], None]:
        return lambda host: host.limit(bits_per_second)

    links: dict[str, tuple[Callable[[NamespaceHost], None], list[object]]] = {
        "clean": (lambda _: None, []),
        "10% lost each way": (lambda host: host.lose(10), []),
        "32 kbit/s": (thin(32_000), []),
        "9.6 kbit/s": (thin(9_600), []),
        "clean, classic head, `--fps 15`": (lambda _: None, [*CLASSIC_HEAD, "--fps", 15]),
        "10% lost each way, classic head": (lambda host: host.lose(10), CLASSIC_HEAD),
        "32 kbit/s, classic head": (thin(32_000), CLASSIC_HEAD),
        "9.6 kbit/s, classic head": (thin(9_600), CLASSIC_HEAD),
    }

    def rows() -> Iterator[tuple[object, ...]]:
        for name, (impair, options) in links.items():
            with linked_hosts() as (here, there):
                impair(here)
                impair(there)
                receiver, sender = run_call(
                    ["receive", "--headless"],
                    ["send", "--source", clip, "--headless", *options],
                    (here.prefix, there.prefix),
                )
            got, sent = receiver.stats, sender.stats
            counts = sent["frames_sent"], sent["frames_dropped"], got["frames_lost"]
            sizes = (f"{sent[key]:,.0f}" for key in ("face_bps", "avatar_bytes", "wire_bps_out"))
            yield name, *counts, got["messages_invalid"], *sizes, _delay(got)

    header = ["link", "sent", "dropped unsent", "lost", "invalid", "`face_bps`", "`avatar_bytes`"]
    print_table([*header, "`wire_bps_out`", "delay, median / 95th"], rows())


def both_ways(clip: Path, output: Path) -> None:
    setups: dict[str, Callable[[int], list[object]]] = {
        "headless, classic head": lambda _: ["--headless", *CLASSIC_HEAD],
        "headless": lambda _: ["--headless"],
        "headless, both recording MP4": lambda end: [
            "--headless",
            "--force",
            "--record",
            output / f"end-{end}.mp4",
        ],
    }
    if os.environ.get("DISPLAY"):
        setups["two windows with self-views"] = lambda _: []

    def rows() -> Iterator[tuple[object, ...]]:
        for name, options in setups.items():
            ends = run_call(
                ["call", "--source", clip, "--host", "127.0.0.1", *options(0)],
                ["call", "--source", clip, *options(1)],
            )
            worse = max((end.stats for end in ends), key=lambda stats: stats["latency_ms_p95"])
            rates = (worse[key] / worse["seconds"] for key in ("frames_sent", "frames_rendered"))
            memory = max(end.peak_megabytes for end in ends)
            yield name, *(f"{rate:.1f}" for rate in rates), f"{memory:.0f} MB", _delay(worse)

    print_table(
        ["two-way call", "sent a second", "drawn a second", "peak memory", "delay, median / 95th"],
        rows(),
    )


def _delay(stats: dict[str, Any]) -> str:
    return f"{stats['latency_ms_p50']:.0f} / {stats['latency_ms_p95']:.0f} ms"
