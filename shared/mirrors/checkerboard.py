"""The printed checkerboard that calibrates a camera and its mirrors."""

import re
from dataclasses import dataclass

from shared.errors import FacewireError, printable


@dataclass(frozen=True)
class Checkerboard:
    across: int = 6
    down: int = 7
    """Counted in squares, not corners."""
    square_mm: float = 18.0

    @classmethod
    def parse(cls, squares: str, square_mm: float) -> "Checkerboard":
        match = re.fullmatch(r"\s*([0-9]{1,2})\s*[xX×]\s*([0-9]{1,2})\s*", squares)
        if not match or min(int(match[1]), int(match[2])) < 4 or int(match[1]) == int(match[2]):
            raise FacewireError(
                f"'{printable(squares)}' is no checkerboard; give --squares as two different "
                "counts of 4 or more, such as 6x7"
            )
        if not 2 <= square_mm <= 200:
            raise FacewireError(f"--square-mm {square_mm:g} is out of range; give 2 to 200")
        return cls(int(match[1]), int(match[2]), square_mm)
