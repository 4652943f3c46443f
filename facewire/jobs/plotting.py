"""A chart of a take's bit rates."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from facewire.files.outputs import writing

COLOURS = {"voice": "#2a78b5", "face": "#e08a1e", "avatar": "#3f9b5c", "headers": "#b9bec4"}


def plot_rates(path: Path, bytes_by_second: Mapping[str, Mapping[int, int]]) -> None:
    """The keys are those of `COLOURS`."""
    busy = {second for sizes in bytes_by_second.values() for second in sizes} or {0}
    # An idle period needs only its first and last point, however long it is.
    seconds = sorted(busy | {second + 1 for second in busy})
    rates = [[bytes_by_second[part].get(second, 0) / 125 for second in seconds] for part in COLOURS]
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    labels = [f"{part} (worked out)" if part == "headers" else part for part in COLOURS]
    axes.stackplot(seconds, rates, labels=labels, colors=list(COLOURS.values()), step="post")
    axes.set(xlabel="seconds", ylabel="kbit/s", xlim=(seconds[0], seconds[-1]))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(COLOURS), frameon=False)
    with writing(path):
        figure.savefig(path, dpi=110, format=path.suffix[1:].lower())
