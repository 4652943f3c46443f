"""What the infrared tracker knows of faces in general. `python -m tools.jets` makes the file."""

from functools import cache
from pathlib import Path

from sender.features.model import JetModel, stored_floats

MODEL_FILE = Path(__file__).with_name("jets.npz")


@cache
def jet_model() -> JetModel:
    return JetModel(**stored_floats(MODEL_FILE))
