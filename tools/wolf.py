"""Sculpt the built-in head into a wolf, and write receiver/avatars/wolf.npz and wolf.png."""

from typing import Any

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from receiver.animation.inference import skin_graph
from receiver.avatars.head import Head, Wolf
from shared.arrays import Floats, smoothstep, unit
from shared.points import POINT
from tools.head import paint
from tools.head.parts import MeshPart, grid_mesh, join, laplacian_smooth, mix, save_mesh

GREY = (0.53, 0.54, 0.58)
DARK = (0.27, 0.28, 0.32)
CREAM = (0.95, 0.93, 0.89)
BLACK = (0.10, 0.09, 0.10)
AMBER = (1.9, 1.9, 0.7)
MUZZLE_LENGTH = 0.72
"""Eye spans."""


def _wolf_warp(places: Floats) -> Floats:
    """A warp of all space, so that teeth and lips stay in step."""
    x, y, z = np.moveaxis(places, -1, 0)
    front = smoothstep(-0.75, -0.05, z)
    tall = np.where(y > -0.55, smoothstep(0.1, -0.42, y), smoothstep(-1.35, -0.8, y))
    snout = smoothstep(0.58, 0.08, np.abs(x) + 0.22 * smoothstep(-0.35, 0.0, y)) * tall * front
    short_chin = (
        0.5 * np.maximum(0, -0.82 - y) * smoothstep(-0.9, -0.2, z) * smoothstep(-1.9, -1.4, y)
    )
    low_skull = 0.3 * np.maximum(0, y - 0.35)
    ruff = 0.22 * np.exp(-(((y + 0.45) / 0.5) ** 2)) * smoothstep(0.35, 0.8, np.abs(x))
    ruff += 0.4 * np.exp(-(((y + 1.05) / 0.35) ** 2)) * (1 - front)
    ruff += 0.3 * np.exp(-(((y + 0.72) / 0.3) ** 2) - (x / 0.55) ** 2) * front
    return np.stack([x * (1 + ruff), y + short_chin - low_skull, z + MUZZLE_LENGTH * snout], -1)


def _smoothed(head: dict[str, Any], from_lips: Floats) -> Floats:
    """Without the human nose, ears and pout."""
    vertices = head["vertices"].astype(float)
    x, y, z = np.abs(vertices[:, 0]), vertices[:, 1], vertices[:, 2]
    nose = smoothstep(0.34, 0.24, x) * smoothstep(-0.05, -0.2, y) * smoothstep(-1.1, -0.9, y)
    nose *= (z > -0.1) * smoothstep(0.0, 0.05, from_lips)
    nose[head["in_mouth"]] = 0
    ears = smoothstep(0.68, 0.76, x) * smoothstep(-0.45, -0.6, z) * (np.abs(y + 0.1) < 0.55)
    vertices = laplacian_smooth(vertices, head["skin"], 0.8 * ears, passes=600)
    return laplacian_smooth(vertices, head["skin"], 0.6 * nose, passes=30)


def _coat(places: Floats, from_lips: Floats, from_lids: Floats) -> Floats:
    x, y = np.abs(places[:, 0]), places[:, 1]
    ragged = np.random.default_rng(3).normal(0, 0.018, len(x))
    pale = smoothstep(
        0.07, -0.07, y + ragged - np.interp(x, [0.08, 0.3, 0.6, 1.0], [-0.42, -0.2, -0.1, -0.35])
    )
    pale = np.maximum(pale, 0.8 * smoothstep(0.24, 0.1, np.hypot(x - 0.33, 1.2 * (y - 0.17))))
    coat = mix(GREY, DARK, smoothstep(0.2, 0.8, y + 0.5 * smoothstep(0.2, 0.0, x) + 3 * ragged))
    coat = mix(coat, CREAM, pale * smoothstep(-1.3, -0.7, places[:, 2])) * (1 + ragged[:, None])
    coat = mix(coat, BLACK, smoothstep(0.05, 0.015, from_lids))
    return mix(coat, BLACK, smoothstep(0.035, 0.005, from_lips))


def _spike(root: Floats, tip: Floats, width: float, depth: float, colours: Any) -> MeshPart:
    """A leaf-shaped cone: an ear or a tuft. `colours` run from its root to its tip."""
    along, around = (
        np.linspace(1, 0, 9)[:, None, None],
        np.linspace(0, 2 * np.pi, 20, False)[:, None],
    )
    across = unit(np.cross(tip - root, (0, 0, 1)))
    ring = width * np.sin(around) * across + depth * np.cos(around) * (0, 0, 1)
    grid = root + along * (tip - root) + ring * (1 - along**1.6)
    return grid_mesh(
        grid, mix(colours[0], colours[1], along[..., 0] ** 2 + 0 * around.T), closed=True
    )


def _additions(nose: Floats) -> list[MeshPart]:
    """The nose's pad comes first."""
    down, around = np.linspace(0, np.pi, 9)[:, None], np.linspace(0, 2 * np.pi, 16, False)
    girth = np.sin(down) * (1 + 0.35 * np.cos(down))
    ball = np.stack([girth * np.sin(around), np.cos(down) + 0 * around, girth * np.cos(around)], -1)
    parts = [grid_mesh(nose + ball * (0.15, 0.1, 0.11), BLACK, closed=True)]
    parts[0].gloss = 0.35
    for side in (np.array([-1, 1, 1]), np.ones(3)):
        ear = np.array([(0.42, 0.45, -0.62), (0.82, 1.48, -0.5)]) * side
        parts.append(_spike(ear[0], ear[1], 0.4, 0.16, (GREY, DARK)))
        inner = np.array([(0.46, 0.55, -0.5), (0.77, 1.33, -0.44)]) * side
        parts.append(_spike(inner[0], inner[1], 0.25, 0.08, (CREAM, (0.72, 0.56, 0.56))))
        for y, reach, colour in ((0.1, 1.12, GREY), (-0.2, 1.25, CREAM), (-0.48, 1.15, CREAM)):
            tuft = np.array([(0.62, y, -0.6), (reach, y - 0.38, -0.7)]) * side
            parts.append(_spike(tuft[0], tuft[1], 0.3, 0.26, (colour, colour)))
    return parts


def main() -> None:
    with np.load(Head.MESH_FILE) as stored:
        wolf = dict(stored)
    human, skin = wolf["vertices"], np.unique(wolf["skin"])
    graph = skin_graph(human, wolf["skin"]).matrix()
    from_lips, from_lids = (
        np.minimum(dijkstra(graph, indices=wolf[name].ravel(), min_only=True), 9)
        for name in ("lips_inside", "lids")
    )
    plain = _smoothed(wolf, from_lips)
    plain[np.setdiff1d(wolf["in_mouth"], skin), 2] -= 0.07  # the lips have lost their pout
    vertices, tint = _wolf_warp(plain), wolf["tint"].copy()
    furred = np.setdiff1d(skin, wolf["in_mouth"])
    tint[furred], wolf["gloss"][furred] = _coat(plain, from_lips, from_lids)[furred], 0.01
    _, pieces = connected_components(skin_graph(human, wolf["triangles"]).matrix())
    hair = np.setdiff1d(pieces[human[:, 1] > 0.3], pieces[skin])
    kept = ~np.isin(pieces, [*hair, *pieces[skin]])[wolf["triangles"][:, 0]]
    triangles = np.vstack([wolf["skin"], wolf["triangles"][kept]])

    nose = wolf["points"][POINT["nose_tip"]]
    added = _additions(np.add(vertices[nose], (0, 0.0, -0.03)))
    mesh = join(
        [MeshPart(vertices, triangles, tint, wolf["gloss"], wolf["uv"], wolf["head_share"]), *added]
    )
    pad = len(vertices) + np.arange(len(added[0].vertices))
    wolf |= {name: np.asarray(values) for name, values in vars(mesh).items()}
    wolf["shapes"] = np.pad(
        wolf["shapes"], ((0, 0), (0, len(mesh.vertices) - len(vertices)), (0, 0))
    )
    wolf["riders"] = np.vstack([wolf["riders"], np.column_stack([pad, 0 * pad + nose])])
    save_mesh(Wolf.MESH_FILE, wolf)

    texture = paint.texture()
    eye = texture[: paint.TILE, paint.TILE :]
    eye[:] = np.minimum(255, eye * mix(1.0, AMBER, smoothstep(170, 120, eye.mean(axis=2))))
    cv2.imwrite(str(Wolf.TEXTURE_FILE), texture[..., ::-1])


if __name__ == "__main__":
    main()
