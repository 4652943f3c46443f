"""A crew-neck top over the shoulders."""

import numpy as np

from shared.arrays import Floats, smoothstep, unit
from tools.head.makehuman import MakeHuman
from tools.head.parts import MeshPart, grid_mesh, join, laplacian_smooth, triangulate, used_only

COLOUR = np.array([0.20, 0.42, 0.50])


def shirt(human: MakeHuman, below_neck: Floats) -> MeshPart:
    x, y, z = human.vertices.T
    body = human.quads["body"]
    covered = (below_neck <= 0) & (y > 4.1) & (np.abs(x) < 2.7) & ((z > -0.25) | (y > 5.1))
    used, quads = used_only(body[covered[body].all(axis=1)])
    neckline = human.loop(815, 7523)
    vertices = human.vertices[used]
    from_neck = np.linalg.norm(vertices[:, None] - human.vertices[neckline], axis=2).min(axis=1)
    # Cloth hangs from the neck in a slope, and hides the collar bones.
    slope = np.exp(-(((np.abs(vertices[:, 0]) - 0.9) / 0.45) ** 2)) * smoothstep(
        5.3, 5.75, vertices[:, 1]
    )
    vertices[:, 1] += 0.09 * slope * smoothstep(0.0, 0.3, from_neck)
    vertices = laplacian_smooth(vertices, quads, 0.6 * smoothstep(0.05, 0.2, from_neck), passes=5)
    cloth = MeshPart(vertices, triangulate(vertices, quads), COLOUR, head_share=0.0)
    cloth.vertices = vertices + 0.06 * smoothstep(0.0, 0.4, from_neck)[:, None] * cloth.normals()
    return join([cloth, _collar(human.vertices[neckline])])


def _collar(neckline: Floats) -> MeshPart:
    outward = unit((neckline - neckline.mean(axis=0)) * (1, 0, 1))
    if np.cross(outward[0], outward[1])[1] < 0:
        neckline, outward = neckline[::-1], outward[::-1]
    profile = [
        (-0.12, 0.06),
        (-0.02, 0.12),
        (0.03, 0.115),
        (0.09, 0.06),
        (0.135, 0.0),
        (0.12, -0.06),
    ]
    grid = np.stack([neckline + out * outward + (0, up, 0) for out, up in profile])
    collar = grid_mesh(grid, COLOUR, closed=True)
    collar.head_share = 0.0
    return collar
