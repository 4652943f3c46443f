"""Figure 2 of the cylinder paper: four rules for the widths of Gaussian basis functions."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.report import print_table
from receiver.animation.radial import clusters, mahalanobis_widths
from receiver.avatars.head import Head
from shared.arrays import Floats
from shared.points import BROWS, EYE_CORNERS, POINT
from shared.rbf import Rbf, distances_to, gaussian

DRAWS = 500
POINTS = 100
CENTRES = 5
WIDTHS_TRIED = np.geomspace(0.03, 3, 41)


@dataclass(frozen=True)
class WidthTrial:
    places: Floats
    centres: list[int]
    truth: Floats

    def guess(self, widths: Floats | float, metrics: Floats | None = None) -> Floats:
        rbf = Rbf(self.places[self.centres], gaussian(widths), metrics=metrics)
        return rbf.weights(self.places) @ self.truth[self.centres]

    def error(self, guess: Floats) -> float:
        """As a share of the true movement."""
        return float(np.linalg.norm(guess - self.truth) / np.linalg.norm(self.truth))


Rule = Callable[[WidthTrial], Floats]


def _mahalanobis(trial: WidthTrial, *, as_metric: bool = True) -> Floats:
    centres = trial.places[trial.centres]
    metrics, widths = mahalanobis_widths(centres, trial.places, clusters(centres, trial.places))
    return trial.guess(widths, metrics if as_metric else None)


def _average_distance(trial: WidthTrial) -> Floats:
    centres = trial.places[trial.centres]
    return trial.guess(distances_to(centres, centres).sum(axis=1) / (len(centres) - 1))


def _distribution(trial: WidthTrial) -> Floats:
    centres = trial.places[trial.centres]
    own = clusters(centres, trial.places)[:, None] == np.arange(len(centres))
    squares = (distances_to(centres, trial.places) ** 2 * own).sum(axis=0)
    return trial.guess(np.sqrt(squares / np.maximum(own.sum(axis=0), 1)) + 1e-3)


def _rules(tuning: list[WidthTrial]) -> dict[str, Rule]:
    best = min(WIDTHS_TRIED, key=lambda w: np.median([t.error(t.guess(w)) for t in tuning]))
    return {
        "Mahalanobis, as each Gaussian's metric": _mahalanobis,
        "Mahalanobis, as a plain width": lambda trial: _mahalanobis(trial, as_metric=False),
        "one width, by experiment": lambda trial: trial.guess(best),
        "average distance between centres": _average_distance,
        "spread of each cluster": _distribution,
    }


def _curve(seed: int) -> WidthTrial:
    """A baseline bent into a smooth curve of up to two waves."""
    rng = np.random.default_rng(seed)
    x = np.sort(rng.uniform(0, 1, POINTS))[:, None]
    truth = np.sin(np.pi * x * np.arange(1, 5)) @ (rng.normal(size=4) / np.arange(1, 5))
    return WidthTrial(x, sorted(rng.choice(POINTS, CENTRES, replace=False)), truth[:, None])


def _faces() -> list[WidthTrial]:
    """The built-in head's five sculpted shapes, from the paper's twelve points."""
    rig = Head().rig
    lips = [POINT[name] for name in ("mouth_right", "mouth_left", "lip_upper", "lip_lower")]
    twelve = [*rig.points[BROWS], *rig.points[EYE_CORNERS], *rig.points[lips]]
    face = np.intersect1d(rig.skin, np.flatnonzero(rig.vertices[:, 2] > -0.35))
    face = face[rig.head_share[face] > 0.9]
    centres = np.searchsorted(face, twelve).tolist()
    return [
        WidthTrial(rig.vertices[face].astype(float), centres, shape[face]) for shape in rig.shapes
    ]


def widths(output: Path) -> None:
    curves, faces = [_curve(seed) for seed in range(DRAWS)], _faces()
    rules, on_faces = _rules([_curve(DRAWS + seed) for seed in range(100)]), _rules(faces)
    errors = np.array([[each.error(rule(each)) for each in curves] for rule in rules.values()])
    rows = [
        [
            name,
            *(f"{each:.2f}" for each in np.percentile(errors[number], (50, 95))),
            f"{np.mean(errors.argmin(axis=0) == number):.0%}",
            f"{np.mean([face.error(on_faces[name](face)) for face in faces]):.2f}",
        ]
        for number, name in enumerate(rules)
    ]
    print_table(["rule", "curves: median", "95th percentile", "best in", "face: mean"], rows)
    figure, shown = Figure((15, 3), layout="tight"), curves[0]
    for axes, (name, rule) in zip(
        figure.subplots(1, len(rules), sharey=True), rules.items(), strict=True
    ):
        axes.plot(shown.places, shown.truth, ":", shown.places, rule(shown), "-")
        axes.plot(shown.places[shown.centres], shown.truth[shown.centres], "ko")
        axes.set_title(name, size=9)
    figure.savefig(output / "widths.png")
