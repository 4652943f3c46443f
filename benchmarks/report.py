"""Finding clips, and printing tables as docs/benchmarks.md holds them, each with a plot."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from textwrap import fill

CLIP_SUFFIXES = {".mov", ".mp4", ".mpg", ".mkv", ".webm"}
_printed: list[list[list[str]]] = []


def clips_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in CLIP_SUFFIXES)


def face_clips(folder: Path) -> list[Path]:
    """Those in the folder itself, which must show a face throughout."""
    return [path for path in clips_in(folder) if path.parent == folder]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    _printed.append(table := [list(header)])
    for row in rows:
        table.append([str(cell) for cell in row])
        print(f"| {' | '.join(table[-1])} |", flush=True)


def spread(values: Iterable[float], form: str) -> str:
    """The median, and the worst in parentheses: the highest, or if `form` has a "-", the lowest."""
    ordered = sorted(values, reverse="-" in form)
    return f"{median(ordered):{form}} ({ordered[-1]:{form}})"


@contextmanager
def plotted(folder: Path, name: str) -> Iterator[None]:
    """Each table that is printed meanwhile is also drawn, as NAME-table-1.png and so on."""
    _printed.clear()
    yield
    for number, (header, *rows) in enumerate(_printed, 1):
        _plot(header, rows, folder / f"{name}-table-{number}.png")


def _plot(header: list[str], rows: list[list[str]], path: Path) -> None:
    """A bar chart for each column of figures, of the first figure in each cell."""
    from matplotlib.figure import Figure

    columns = [
        [_leading_figure(row[n]) if n < len(row) else None for row in rows]
        for n in range(len(header))
    ]
    charted = [n for n in range(1, len(header)) if any(each is not None for each in columns[n])]
    if not charted:
        return
    figure = Figure((3 + 2 * len(charted), 1.2 + 0.28 * len(rows)), layout="constrained")
    for axes, n in zip(
        figure.subplots(1, len(charted), sharey=True, squeeze=False)[0], charted, strict=True
    ):
        axes.barh(range(len(rows)), [each or 0 for each in columns[n]])
        axes.set_title(fill(header[n], 24), size=8)
        axes.set_yticks(range(len(rows)), [", ".join(row[: charted[0]]) for row in rows], size=8)
    axes.invert_yaxis()
    figure.savefig(path)


def _leading_figure(cell: str) -> float | None:
    found = re.match(r"-?[0-9][0-9,]*(\.[0-9]+)?", cell)
    return float(found[0].replace(",", "")) if found else None
