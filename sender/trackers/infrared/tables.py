"""The infrared tracker's trained jet model. `python -m tools.jets` makes the file."""

from functools import cache
from pathlib import Path

from sender.trackers.features.model import JetModel, load_float_arrays

MODEL_FILE = Path(__file__).with_name("jets.npz")


@cache
def jet_model() -> JetModel:
    return JetModel(**load_float_arrays(MODEL_FILE))
