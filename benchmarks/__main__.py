"""Print the tables of docs/benchmarks.md, and draw their plots."""

import argparse
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import cv2

from benchmarks import calls, motion, speed, tracking, turning
from benchmarks.browser.tables import browser_calls
from benchmarks.cost import growth, offline, starting
from benchmarks.hard import cost as tracking_cost
from benchmarks.hard import faces as hard
from benchmarks.hard.whole_process import whole_process
from benchmarks.infrared import tables as infrared
from benchmarks.infrared.real_eye import real_eye
from benchmarks.infrared.turning import turning as infrared_turning
from benchmarks.integrations import characters, shapes
from benchmarks.methods import comparison, widths
from benchmarks.mirrors import stereo
from benchmarks.mirrors import tables as mirrors
from benchmarks.muscles import real as templates_on_clips
from benchmarks.muscles import rendered as templates
from benchmarks.muscles.skin import skin as muscle_skin
from benchmarks.report import plotted
from benchmarks.rooms import moving, server
from benchmarks.skin import clips as skin_clips
from benchmarks.skin import fairness as skin_fairness
from benchmarks.skin import pose as skin_pose

VOICE_TABLES = "caps", "lossy", "upsets", "baseline", "hour", "agreement"
BUDGET_TABLES = "budget", "counted", "words"
NEEDS = {
    "call_clip": {
        "links",
        "two-way",
        "starting",
        "growth",
        "snapshots",
        "avatars",
        *VOICE_TABLES,
        *BUDGET_TABLES,
    },
    "avatars": {"avatars"},
    "captures": {"captures"},
}


def _judged(module: str) -> ModuleType:
    """Only these tables need the judges of faces and speech."""
    try:
        return import_module(f"benchmarks.{module}")
    except ModuleNotFoundError as error:
        raise SystemExit(f"{error.name} is missing; run: pip install -e '.[bench]'") from error


def _absolute(name: str) -> Path:
    """Some programs are run in folders of their own."""
    return Path(name).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "clips", type=Path, help="a folder of videos; stills/ in it is the London Set"
    )
    parser.add_argument(
        "--call-clip", type=_absolute, help="a clip at 30 frames a second, for calls"
    )
    parser.add_argument("--avatars", type=Path, help="a folder of VRM and glTF models")
    parser.add_argument("--captures", type=Path, help="a folder of Live Link recordings")
    parser.add_argument("--mediapipe", type=Path, help="a Python that has mediapipe 0.10.21")
    parser.add_argument("--output", type=Path, default=Path("benchmark-output"))
    tables: dict[str, Callable[[], None]] = {
        "found": lambda: tracking.found_rates(given.clips),
        "points": lambda: tracking.point_errors(given.clips / "stills"),
        "hard": lambda: hard.hard_faces(given.clips, given.output, given.mediapipe),
        "tones": lambda: hard.skin_tones(given.clips / "stills", given.output, given.mediapipe),
        "tracking": lambda: tracking_cost.tracking_cost(
            given.clips / "calls", given.output, given.mediapipe
        ),
        "tracking-process": lambda: whole_process(
            given.clips / "calls", given.output, given.mediapipe
        ),
        "turning": turning.turning,
        "motion": lambda: motion.motion(given.clips / "calls"),
        "infrared": lambda: infrared.accuracy(given.clips, given.output),
        "infrared-drift": lambda: infrared.drift(given.clips, given.output),
        "infrared-turning": lambda: infrared_turning(given.clips / "stills", given.output),
        "infrared-speed": lambda: infrared.speed(given.clips, given.output),
        "infrared-eye": lambda: real_eye(given.clips, given.output),
        "skin": lambda: skin_clips.real_clips(given.clips),
        "skin-tones": lambda: skin_fairness.fairness(given.clips / "stills"),
        "skin-turning": lambda: skin_pose.turning(given.clips / "stills"),
        "skin-hand": lambda: skin_pose.hand(given.clips / "stills"),
        "templates": lambda: templates.activations(given.output),
        "templates-regions": lambda: templates.regions(given.output),
        "templates-clips": lambda: templates_on_clips.halves(given.clips, given.output),
        "muscles": muscle_skin,
        "mirrors": lambda: mirrors.accuracy(given.clips, given.output),
        "mirrors-stereo": lambda: stereo.figure_6(given.output),
        "shapes": lambda: shapes.shapes(given.clips),
        "captures": lambda: shapes.on_the_wire(sorted(given.captures.glob("*.csv"))),
        "avatars": lambda: characters.characters(given.avatars, given.call_clip, given.output),
        "comparison": lambda: comparison.comparison(given.clips, given.output),
        "widths": lambda: widths.widths(given.output),
        "picture": lambda: _judged("quality.tables").picture(given.clips, given.output),
        "picture-calm": lambda: _judged("quality.tables").calm(given.clips, given.output),
        "speed": lambda: speed.speed(given.clips),
        "arrival": lambda: _judged("real.arrival").arrival(given.clips, given.output),
        "cost": lambda: _judged("real.cost").cost(given.clips, given.output),
        "one-core": lambda: _judged("real.cost").one_core(given.clips, given.output),
        "starting": lambda: starting.starting(given.call_clip),
        "offline": lambda: offline.offline(given.output),
        "growth": lambda: growth.growth(given.call_clip),
        "calls": lambda: calls.every_clip(given.clips, given.output),
        "links": lambda: calls.poor_links(given.call_clip),
        "forwarding": lambda: _judged("rooms.forwarding").forwarding(given.clips),
        "group": lambda: _judged("rooms.group").grid_rates(given.clips, given.output),
        "group-cap": lambda: _judged("rooms.group").shared_cap(given.clips, given.output),
        "server": server.waiting_clients,
        "moving": moving.address_changes,
        "moving-thin": moving.address_changes_on_a_thin_link,
        "browser": lambda: browser_calls(given.clips / "calls", given.output),
        "snapshots": lambda: _judged("thin.snapshots").snapshots(
            given.clips, given.call_clip, given.output
        ),
        "noise": lambda: _judged("noise").report_noise(given.clips),
        "two-way": lambda: calls.both_ways(given.call_clip, given.output),
    }

    def with_voice(name: str) -> None:
        getattr(
            _judged("thin.tables").CallTables(given.clips, given.call_clip, given.output), name
        )()

    def of_budget(name: str) -> None:
        made = _judged("thin.budget").BudgetTables(given.clips, given.call_clip, given.output)
        getattr(made, name)()

    tables |= {name: partial(with_voice, name) for name in VOICE_TABLES}
    tables |= {name: partial(of_budget, name) for name in BUDGET_TABLES}
    parser.add_argument("--only", nargs="+", choices=tables)
    given = parser.parse_args()
    if not given.clips.is_dir():
        parser.error(f"{given.clips} is not a folder")
    given.output.mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(1)
    for name in given.only or tables:
        lacking = [each for each, need in NEEDS.items() if name in need and not vars(given)[each]]
        if lacking:
            print(f"\n{name} is left out; it needs --{lacking[0].replace('_', '-')}")
        else:
            with plotted(given.output, name):
                tables[name]()


if __name__ == "__main__":
    main()
