"""A table drawn as bars: a panel for each measure, and a colour for each tracker."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from shared.arrays import Floats

TRACKERS = "facewire", "MediaPipe"


def draw_bars(rows: Sequence[str], panels: Mapping[str, Floats], path: Path) -> None:
    """Each panel's values are rows × trackers."""
    figure = Figure(figsize=(3 + 3 * len(panels), 1.5 + 0.4 * len(rows)), layout="constrained")
    row_of_axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, values) in zip(row_of_axes, panels.items(), strict=True):
        for number, tracker in enumerate(TRACKERS):
            places = np.arange(len(rows)) + 0.4 * number - 0.2
            axes.barh(places, values[:, number], 0.4, label=tracker)
        axes.set_title(title, fontsize=10)
    row_of_axes[0].set_yticks(range(len(rows)), rows, parse_math=False)
    row_of_axes[0].invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=100)
