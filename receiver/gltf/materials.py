"""The parts of a material that are drawn: colour, alpha, emission, and toon or plain shading."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pygltflib

from receiver.gltf.document import Document
from receiver.renderers.scene import AlphaMode, WrapMode
from shared.arrays import Floats

GAMMA = 2.2
PLAIN_TOON_SHADE = (0.8, 0.66, 0.68)
"""The default toon shade colour, as factors on the base colour."""
PLAIN_TOON_RAMP = (0.0, 0.6)
"""The default for `Material.toon`, in cosines."""
WRAPS = {33071: WrapMode.CLAMP, 33648: WrapMode.MIRROR}
LOOK = {
    "color": slice(0, 4),
    "shadeColor": slice(4, 7),
    "scale": slice(7, 9),
    "offset": slice(9, 11),
}
"""The parts of `Material.look`, by VRM's names for them."""


@dataclass(frozen=True, eq=False)
class Material:
    name: str
    look: Floats
    """The properties that an expression can change, laid out as in `LOOK`. Colours are linear."""
    image: int | None
    wraps: tuple[WrapMode, WrapMode]
    rotation: float
    alpha: AlphaMode
    cutoff: float
    two_sided: bool
    roughness: float
    glow: Floats = field(default_factory=lambda: np.zeros(3))
    glow_image: int | None = None
    toon: tuple[float, float] | None = None
    """The cosines of the light's angle between which its shade colour gives way to its colour."""
    is_unlit: bool = False
    queue: float = 0.0
    """The render queue: alpha-blended materials are drawn in rising order of it."""


def read_material(document: Document, number: int, as_toon: bool = False) -> Material:
    """`as_toon` gives default toon shading to a material that has none."""
    material = pygltflib.Material() if number < 0 else document.entry("materials", number)
    pbr = material.pbrMetallicRoughness or pygltflib.PbrMetallicRoughness()
    extensions, colour = material.extensions or {}, pbr.baseColorFactor or [1.0] * 4
    base = pbr.baseColorTexture
    moved = ((base and base.extensions) or {}).get("KHR_texture_transform", {})
    shade, toon, queue = _toon(document, number, extensions)
    if as_toon and not toon:
        shade, toon = np.multiply(colour[:3], PLAIN_TOON_SHADE), PLAIN_TOON_RAMP
    look = np.array(
        [*colour, *shade, *moved.get("scale", (1, 1)), *moved.get("offset", (0, 0))], float
    )
    sampler = base and document.entry("textures", base.index).sampler
    sampler = pygltflib.Sampler() if sampler is None else document.entry("samplers", sampler)
    is_unlit = "KHR_materials_unlit" in extensions and not toon
    return Material(
        name=str(material.name or ""),
        look=sanitised(look.reshape(LOOK["offset"].stop)),
        image=_image(document, base),
        wraps=(
            WRAPS.get(sampler.wrapS, WrapMode.REPEAT),
            WRAPS.get(sampler.wrapT, WrapMode.REPEAT),
        ),
        rotation=float(sanitised(moved.get("rotation", 0))),
        alpha=AlphaMode[material.alphaMode or "OPAQUE"],
        cutoff=float(sanitised(0.5 if material.alphaCutoff is None else material.alphaCutoff)),
        two_sided=bool(material.doubleSided),
        roughness=float(
            np.clip(sanitised(1 if pbr.roughnessFactor is None else pbr.roughnessFactor), 0, 1)
        ),
        glow=np.clip(sanitised(material.emissiveFactor or [0.0] * 3).reshape(3), 0, 1)
        * (not is_unlit),
        glow_image=_image(document, material.emissiveTexture),
        toon=toon,
        is_unlit=is_unlit,
        queue=queue,
    )


def sanitised(values: Any) -> Floats:
    """A file's numbers, made safe to compute with."""
    return np.asarray(np.clip(np.nan_to_num(np.array(values, float)), -1e4, 1e4))


def _image(document: Document, use: Any) -> int | None:
    if use is None:
        return None
    texture = document.entry("textures", use.index)
    source = (texture.extensions or {}).get("EXT_texture_webp", {}).get("source", texture.source)
    return None if source is None else document.number("images", source)


def _toon(
    document: Document, number: int, extensions: dict[str, Any]
) -> tuple[Floats, tuple[float, float] | None, float]:
    """MToon's shade colour, its ramp, and its place in the queue."""
    if (vrm1 := extensions.get("VRMC_materials_mtoon")) is not None:
        shift, sharpness = sanitised(
            [vrm1.get("shadingShiftFactor", 0), vrm1.get("shadingToonyFactor", 0.9)]
        )
        ramp = float(sharpness - 1 - shift), float(1 - sharpness - shift)
        queue = vrm1.get("renderQueueOffsetNumber", 0) - 100 * bool(
            vrm1.get("transparentWithZWrite")
        )
        return sanitised(vrm1.get("shadeColorFactor", (1, 1, 1))), ramp, float(sanitised(queue))
    listed = document.extension("VRM").get("materialProperties", ())
    vrm0 = listed[number] if 0 <= number < len(listed) else {}
    queue = float(sanitised(vrm0.get("renderQueue", 0)))
    if vrm0.get("shader") != "VRM/MToon":
        return np.ones(3), None, queue
    floats, vectors = vrm0.get("floatProperties", {}), vrm0.get("vectorProperties", {})
    shift, sharpness = sanitised([floats.get("_ShadeShift", 0), floats.get("_ShadeToony", 0.9)])
    shade = np.abs(sanitised(vectors.get("_ShadeColor", (1, 1, 1))[:3])) ** GAMMA
    return shade, (float(shift), float(1 + (shift - 1) * sharpness)), queue
