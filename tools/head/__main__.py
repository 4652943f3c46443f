"""Put the parts together, mark the regions, and write receiver/avatars/head.npz and head.png."""

import sys
from pathlib import Path

import cv2
import numpy as np
from scipy.interpolate import RBFInterpolator

from receiver.animation.rig import SHAPE_NAMES
from receiver.avatars.head import Head
from shared.arrays import Floats, Indices, smoothstep
from shared.points import GENERIC_FACE
from tools.head import eyes, mouth, paint
from tools.head.hair import Hair, above_hairline
from tools.head.makehuman import MakeHuman
from tools.head.occlusion import ambient_visibility
from tools.head.parts import MeshPart, join, laplacian_smooth, mix, save_mesh
from tools.head.shirt import shirt
from tools.head.skin import Skin

UNITS = {
    "jaw_open": {"jawOpen": 1.0},
    "jaw_left": {"jawLeft": 0.5, "jawRight": -0.5},
    "smile_right": {"mouthSmileRight": 1.0, "cheekSquintRight": 0.4},
    "smile_left": {"mouthSmileLeft": 1.0, "cheekSquintLeft": 0.4},
    "pucker": {"mouthPucker": 0.7},
}
NECK_PIVOT = np.array([0.0, 6.65, 0.35])
"""In MakeHuman's coordinates, in decimetres."""


class HeadAssembly:
    def __init__(self, human: MakeHuman) -> None:
        self.human, self.skin = human, Skin(human)
        skin = self.skin
        self.parts = {
            "skin": skin.part(),
            "hair": Hair(skin.vertices[skin.used]).part(),
            "shirt": shirt(human, skin.below_neck),
            "upper teeth": mouth.upper_teeth(),
            "lower teeth": mouth.lower_teeth(),
            "tongue": mouth.tongue(human),
        }
        for side, centre in enumerate(skin.eye_centres):
            self.parts[f"eyeball {side}"] = eyes.eyeball(centre)
            self.parts[f"catchlight {side}"] = eyes.catchlight(centre)
            self.parts[f"lashes {side}"] = eyes.lashes(skin.vertices[skin.lids[side, 0]], centre)
        self.mesh = join(list(self.parts.values()))

    def vertex_indices(self, *names: str) -> Indices:
        owners = np.repeat(list(self.parts), [len(part.vertices) for part in self.parts.values()])
        return np.flatnonzero(np.isin(owners, names))

    def on_skin(self, makehuman_indices: Indices) -> Indices:
        return np.searchsorted(self.skin.used, makehuman_indices)

    def marks(self) -> dict[str, Indices]:
        skin, mirror = self.skin, self.human.mirror
        brows = np.stack([mirror(skin.brow())[::-1], skin.brow()])
        wing = np.array([skin.nearest(0.17, 6.89)])
        nose = [
            skin.nearest(0, 7.34),
            mirror(wing)[0],
            skin.vertices[skin.used, 2].argmax(),
            wing[0],
        ]
        nose[2] = skin.used[nose[2]]
        upper, lower = skin.lips_outside
        half = np.abs(skin.vertices[upper, 0] + 0.66 * skin.vertices[upper[-1], 0]).argmin()
        low = np.abs(skin.vertices[lower, 0] + 0.70 * skin.vertices[lower[-1], 0]).argmin()
        lips = [
            *upper[[0, half, len(upper) // 2, -1 - half, -1]],
            *lower[[-1 - low, len(lower) // 2, low]],
        ]
        eyeballs = np.stack([self.vertex_indices("eyeball 0"), self.vertex_indices("eyeball 1")])
        around_eyes = np.append(brows[:, [0, -1]], skin.lids[:, 0][:, [0, -1]])
        carriers = np.concatenate([np.tile(lids[0], 3) for lids in skin.lids])
        in_mouth = self.vertex_indices("upper teeth", "lower teeth", "tongue")
        return {
            "skin": self.parts["skin"].triangles,
            "points": np.concatenate(
                [self.on_skin(around_eyes), eyeballs[:, 0], self.on_skin(np.array(nose + lips))]
            ),
            "brows": self.on_skin(brows),
            "lids": self.on_skin(skin.lids),
            "lips_outside": self.on_skin(skin.lips_outside),
            "lips_inside": self.on_skin(skin.lips_inside),
            "eyeballs": eyeballs,
            "riders": np.column_stack(
                [self.vertex_indices("lashes 0", "lashes 1"), self.on_skin(carriers)]
            ),
            "in_mouth": np.append(self.on_skin(skin.in_mouth()), in_mouth),
            "catchlights": self.vertex_indices("catchlight 0", "catchlight 1"),
        }

    def shapes(self) -> Floats:
        shapes = np.zeros((len(SHAPE_NAMES), *self.mesh.vertices.shape))
        jaw, helper = (
            self.vertex_indices("lower teeth", "tongue"),
            np.unique(self.human.quads["helper-lower-teeth"]),
        )
        for shape, name in zip(shapes, SHAPE_NAMES, strict=True):
            offsets = np.sum(
                [self.human.unit(unit) * by for unit, by in UNITS[name].items()], axis=0
            )
            # Creases that the units cut into the cheeks are too fine for this mesh to show well.
            softness = 0.5 * smoothstep(0.05, 0.15, self._distance_to("lips_inside"))
            shape[self.vertex_indices("skin")] = offsets[self.skin.used]
            shape[:] = laplacian_smooth(shape, self.parts["skin"].triangles, softness, passes=5)
            if name.startswith("jaw"):
                # Our teeth and tongue move as MakeHuman's stand-in for the lower teeth does.
                motion = np.linalg.lstsq(_affine(self.human.vertices[helper]), offsets[helper])[0]
                shape[jaw] = _affine(self.mesh.vertices[jaw]) @ motion
        return shapes

    def shadowed_tint(self) -> Floats:
        """Ambient occlusion, tinted warm as on skin. The mouth's shadows are painted instead."""
        mesh, marks = self.mesh, self.marks()
        light = laplacian_smooth(ambient_visibility(mesh)[:, None], mesh.triangles, 0.5, passes=4)[
            :, 0
        ]
        painted = np.append(marks["in_mouth"], marks["eyeballs"])
        light[painted] = 1
        for name, reach, least in (("lips_inside", 0.09, 0.9), ("lids", 0.08, 0.7)):
            light += (1 - light) * least * smoothstep(reach, reach / 3, self._distance_to(name))
        return mesh.column("tint", 3) * mix(
            (0.42, 0.28, 0.25), (1, 1, 1), np.minimum(1, light / 0.95) ** 0.8
        )

    def visible_triangles(self) -> Indices:
        """The scalp under the hair is never seen."""
        covered = np.zeros(len(self.mesh.vertices), bool)
        skin: MeshPart = self.parts["skin"]
        covered[self.vertex_indices("skin")] = above_hairline(skin.vertices) > 7
        triangles = self.mesh.triangles
        return triangles[~covered[triangles].all(axis=1)]

    def _distance_to(self, mark: str) -> Floats:
        features = self.mesh.vertices[self.marks()[mark].ravel()]
        distance: Floats = np.linalg.norm(self.mesh.vertices[:, None] - features, axis=2).min(
            axis=1
        )
        return distance


def _affine(vertices: Floats) -> Floats:
    return np.column_stack([vertices, np.ones(len(vertices))])


def _deepen(vertices: Floats, eye_centres: Floats, marks: dict[str, Indices]) -> None:
    """MakeHuman's face is flat. Give it the generic depth pattern, leaving the eyeballs round."""
    points = vertices[marks["points"]]
    spread = RBFInterpolator(points[:, :2], GENERIC_FACE[:, 2] - points[:, 2], kernel="linear")
    _, y, z = vertices.T
    lift = spread(vertices[:, :2]) * smoothstep(-1.0, -0.3, z) * smoothstep(1.6, 1.1, np.abs(y))
    at_eyes = spread(eye_centres[:, :2]).mean()
    lift[np.append(marks["eyeballs"], marks["catchlights"])] = at_eyes
    vertices[:, 2] += lift
    eye_centres[:, 2] += at_eyes


def main(wheel: Path) -> None:
    assembly = HeadAssembly(MakeHuman(wheel))
    mesh, marks = assembly.mesh, assembly.marks()
    corners = mesh.vertices[marks["points"][4:8]]
    origin, span = corners.mean(axis=0), corners[3, 0] - corners[0, 0]
    measures = {
        "vertices": (mesh.vertices - origin) / span,
        "eye_centres": (assembly.skin.eye_centres - origin) / span,
        "pivot": (NECK_PIVOT - origin) / span,
        "shapes": assembly.shapes() / span,
        "tint": assembly.shadowed_tint(),
        "gloss": mesh.column("gloss"),
        "uv": mesh.column("uv", 2),
        "head_share": mesh.column("head_share"),
    }
    _deepen(measures["vertices"], measures["eye_centres"], marks)
    marks["triangles"] = assembly.visible_triangles()
    save_mesh(Head.MESH_FILE, marks | measures)
    cv2.imwrite(str(Head.TEXTURE_FILE), paint.texture()[..., ::-1])
    print(f"{len(np.unique(marks['triangles']))} vertices, {len(marks['triangles'])} triangles")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
