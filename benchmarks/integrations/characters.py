"""VRM and glTF models: time to load and draw, a contact sheet, and VRM's conformance files."""

import subprocess
import sys
from contextlib import closing
from itertools import product
from pathlib import Path
from time import perf_counter

import cv2
import numpy as np

import facewire
from benchmarks.report import print_table
from facewire.avatar_renderer import AvatarRenderer
from facewire.characters import MODEL_SUFFIXES, Model, open_model
from receiver.animation.parameters import REST, AnimationParameters
from receiver.animation.retargeting import Retargeter
from shared.arrays import Picture

SIZE = (512, 512)
TILE = (256, 256)
_LOAD = """
import sys, time
from facewire.avatar_renderer import AvatarRenderer
from facewire.wearing import choose_avatar
AvatarRenderer("head", "software", (64, 64))
began = time.perf_counter()
AvatarRenderer(choose_avatar(sys.argv[1]), "software", (512, 512))
print(time.perf_counter() - began)
"""


def characters(folder: Path, clip: Path, output: Path) -> None:
    moves = [each for each in map(Retargeter(), facewire.faces(clip)) if each]
    # The frames of the clip with the most blink, speech, gaze and turn.
    measures = np.array([(min(m.closure), m.lip_gap, m.gaze[0], m.angles[0]) for m in moves])
    shown, rows, contact_sheet = (
        [REST, *(moves[n] for n in np.abs(measures).argmax(axis=0))],
        [],
        [],
    )
    for path in sorted(p for p in folder.rglob("*") if p.suffix.lower() in MODEL_SUFFIXES):
        loading = float(subprocess.check_output([sys.executable, "-c", _LOAD, path]))
        model = open_model(path)
        with closing(AvatarRenderer(model, "software", SIZE)) as avatar:
            contact_sheet.append(np.hstack([avatar.draw(each, TILE) for each in shown]))
            counts = len(model.character.mesh.triangles), len(model.character.expressions)
            rate, red = _rate(avatar, moves), _red_pixels(avatar, model)
        rows.append([path.stem, *counts, f"{loading:.2f}", f"{rate:.0f}", red])
    header = ["model", "triangles in view", "expressions", "s to load", "frames/s", "red pixels"]
    print_table(header, rows)
    cv2.imwrite(str(output / "avatars.png"), np.vstack(contact_sheet)[..., ::-1])


def _rate(avatar: AvatarRenderer, moves: list[AnimationParameters]) -> float:
    began = perf_counter()
    for each in moves:
        avatar.draw(each)
    return len(moves) / (perf_counter() - began)


def _red_pixels(avatar: AvatarRenderer, model: Model) -> str:
    """A conformance file shows red for a wrong mix of `happy` and `blink`."""
    character = model.character
    if set(character.expressions) != {"happy", "blink"}:
        return ""

    def red(weights: np.ndarray) -> int:
        picture: Picture = avatar.renderer.draw(character.posed(weights, REST), TILE)
        return int(np.sum((picture[..., 0] > 120) & (picture[..., 1] < 80)))

    mixes = [{"happy": a, "blink": b} for a, b in product(np.linspace(0, 1, 11), repeat=2)]
    ruled = sum(red(character.weights(mix)) for mix in mixes)
    unruled = sum(red(np.array([mix[name] for name in character.expressions])) for mix in mixes)
    return f"{ruled:,}; without the rules, {unruled:,}"
