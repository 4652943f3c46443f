"""Figure 6 of the mirror paper: its method against two-view stereo, on noisy points."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from benchmarks.report import print_table
from sender.trackers.mirrors.geometry import MirrorPlanes, mirror_normal
from shared.arrays import Complexes, Floats, as_complex, as_pairs, unit

# The paper gives the object's size and distance, in pixels. The lens and mirror are ours.
OBJECT = np.array([1000, 2000, 1000])
MIDDLE = np.array([0, 0, -4000])
FOCAL = 1240.0
NORMAL = np.array([np.cos(np.radians(26)), 0, -np.sin(np.radians(26))])
DISTANCE = float(NORMAL @ MIDDLE) + 1000
VARIANCES = (0.25, 0.5, 1, 2, 4, 8)
COUNTS = (8, 10, 15, 20, 30, 55, 100)
USUAL_COUNT = 55
TRIALS = 200


def by_mirror(direct: Complexes, reflected: Complexes) -> Floats:
    """Each method is given one length to fix the scale: here, the mirror's distance."""
    normal = mirror_normal(direct, reflected)
    mirror = MirrorPlanes(normal[None] * np.sign(normal[0]), np.array([DISTANCE]))
    return mirror.triangulate(np.array([direct, reflected]), np.ones((2, len(direct))))


def by_stereo(direct: Complexes, reflected: Complexes, *, refined: bool = False) -> Floats:
    """The normalised eight-point algorithm; the reflection is flipped to be a second camera."""
    one, other = as_pairs(np.conj(direct)), as_pairs(-reflected)
    essential, _ = cv2.findFundamentalMat(one * FOCAL, other * FOCAL, cv2.FM_8POINT)
    lens = np.diag([FOCAL, FOCAL, 1])
    _, turn, shift, _ = cv2.recoverPose(lens @ essential @ lens, one, other, np.eye(3))
    if refined:
        turn, shift = _refined(one, other, turn.astype(float), shift.ravel().astype(float))
    second = np.column_stack([turn, 2 * DISTANCE * shift])
    places = cv2.triangulatePoints(np.eye(3, 4), second, one.T, other.T)
    return np.asarray((places[:3] / places[3]).T * (1, -1, -1))


def _refined(one: Floats, other: Floats, turn: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """A stronger baseline than the paper's: minimises Sampson error over the relative pose."""
    first, second = (np.column_stack([each, np.ones(len(each))]) for each in (one, other))

    def residuals(values: Floats) -> Floats:
        rotation = Rotation.from_rotvec(values[:3]).as_matrix()
        essential = np.cross(unit(values[3:]), rotation.T).T
        lines, back = first @ essential.T, second @ essential
        lengths = np.sqrt((lines[:, :2] ** 2 + back[:, :2] ** 2).sum(axis=1))
        return np.append(
            FOCAL * (second * lines).sum(axis=1) / lengths, values[3:] @ values[3:] - 1
        )

    start = np.append(Rotation.from_matrix(turn).as_rotvec(), shift)
    best = least_squares(residuals, start, method="lm").x
    return Rotation.from_rotvec(best[:3]).as_matrix(), unit(best[3:])


METHODS: dict[str, Callable[[Complexes, Complexes], Floats]] = {
    "mirror": by_mirror,
    "stereo": by_stereo,
    "stereo, refined": lambda direct, reflected: by_stereo(direct, reflected, refined=True),
}


def errors(variance: float, count: int, trials: int = TRIALS) -> list[float]:
    """For each method, the median over trials of the points' mean squared error, in pixels²."""
    random, mirror = np.random.default_rng(count), MirrorPlanes(NORMAL[None], np.array([DISTANCE]))
    squares = []
    for _ in range(trials):
        places = MIDDLE + OBJECT * random.uniform(-0.5, 0.5, (count, 3))
        noise = as_complex(random.normal(0, variance**0.5, (2, count, 2)))
        spots = mirror.project(places) + noise / FOCAL
        residuals = np.array([method(*spots) - places for method in METHODS.values()])
        squares.append((residuals**2).sum(axis=2).mean(axis=1))
    return [float(each) for each in np.median(squares, axis=0)]


def figure_6(output: Path) -> None:
    sweeps = {
        "noise variance (pixels²)": {each: errors(each, USUAL_COUNT) for each in VARIANCES},
        "points": {float(each): errors(1.0, each) for each in COUNTS},
    }
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    titles = f"(a) {USUAL_COUNT} points", "(b) noise variance 1"
    for axes, title, (name, sweep) in zip(
        figure.subplots(1, 2), titles, sweeps.items(), strict=True
    ):
        rows = ([f"{key:g}", *(f"{each:,.0f}" for each in row)] for key, row in sweep.items())
        print_table([name, *METHODS], rows)
        axes.semilogy(list(sweep), list(sweep.values()), "o-", label=list(METHODS))
        axes.set(title=title, xlabel=name, ylabel="mean squared error (pixels²)")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    figure.savefig(output / "mirror-against-stereo.png", dpi=90)
