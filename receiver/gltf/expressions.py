"""The expressions of VRM 0.x and 1.0, and the rules by which they override each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from receiver.gltf.document import Document, too_large
from receiver.gltf.materials import GAMMA, LOOK, sanitised
from receiver.gltf.meshes import Morph
from shared.arrays import Floats, clamp
from shared.shapes.vrm import OLD_NAMES

MOST_EXPRESSIONS = 500
VOWELS, BLINKS = ("aa", "ih", "ou", "ee", "oh"), ("blink", "blinkLeft", "blinkRight")
LOOKS = "lookUp", "lookDown", "lookLeft", "lookRight"
KIND_OF = {
    name: kind
    for kind, names in {"Mouth": VOWELS, "Blink": BLINKS, "LookAt": LOOKS}.items()
    for name in names
}
_FROM_VRM0 = {vrm0.lower(): vrm1 for vrm1, vrm0 in OLD_NAMES.items()} | {"surprised": "surprised"}
_VRM0_COLOURS = {"_Color": "color", "_ShadeColor": "shadeColor"}


@dataclass(frozen=True, eq=False)
class Expression:
    morph: Morph = field(default_factory=dict)
    looks: list[tuple[int, str, Floats]] = field(default_factory=list)
    """Material binds: a material, a key of `LOOK`, and its value at full weight."""
    is_binary: bool = False
    overrides: dict[str, str] = field(default_factory=dict)
    """`block` or `blend`, for each kind of expression that it overrides."""


def apply_overrides(
    expressions: Mapping[str, Expression], requested: Mapping[str, float]
) -> dict[str, float]:
    """The weights that are shown, by the VRM 1.0 specification's "Procedural override"."""
    weights, overridden = {}, dict.fromkeys(KIND_OF.values(), 0.0)
    for name, expression in expressions.items():
        weight = clamp(requested.get(name, 0.0), 0.0, 1.0)
        weights[name] = weight = float(weight > 0.5) if expression.is_binary else weight
        for kind, how in expression.overrides.items():
            if kind != KIND_OF.get(name):
                overridden[kind] += float(weight > 0) if how == "block" else weight
    for name, expression in expressions.items():
        if effect := overridden.get(KIND_OF.get(name, ""), 0.0):
            weights[name] *= 0.0 if expression.is_binary else max(0.0, 1 - effect)
    return weights


def read_expressions(document: Document) -> dict[str, Expression]:
    """Presets go by their names in version 1.0. Those that change nothing are left out."""
    vrm1 = document.extension("VRMC_vrm").get("expressions", {})
    vrm1 = vrm1.get("custom", {}) | vrm1.get("preset", {})
    vrm0 = document.extension("VRM").get("blendShapeMaster", {}).get("blendShapeGroups", ())
    if len(vrm1) + len(vrm0) > MOST_EXPRESSIONS:
        raise too_large(f"{MOST_EXPRESSIONS} expressions")
    found = {}
    for group in vrm0:
        name = group.get("name", "")
        preset = _FROM_VRM0.get(group.get("presetName", "").lower()) or _FROM_VRM0.get(name.lower())
        found[preset or name] = _from_vrm0(document, group)
    found |= {name: _from_vrm1(document, entry) for name, entry in vrm1.items()}
    return {name: each for name, each in found.items() if each.morph or each.looks}


def _from_vrm1(document: Document, entry: dict[str, Any]) -> Expression:
    morph = {
        (document.entry("nodes", bind["node"]).mesh, int(bind["index"])): float(
            sanitised(bind["weight"])
        )
        for bind in entry.get("morphTargetBinds", ())
    }
    looks = [
        _material_bind(document, bind["material"], bind["type"], bind["targetValue"])
        for bind in entry.get("materialColorBinds", ())
        if bind["type"] in _VRM0_COLOURS.values()
    ]
    for bind in entry.get("textureTransformBinds", ()):
        looks.append(_material_bind(document, bind["material"], "scale", bind.get("scale", (1, 1))))
        looks.append(
            _material_bind(document, bind["material"], "offset", bind.get("offset", (0, 0)))
        )
    overrides = {
        kind: entry[f"override{kind}"]
        for kind in KIND_OF.values()
        if entry.get(f"override{kind}") in ("block", "blend")
    }
    return Expression(morph, looks, bool(entry.get("isBinary")), overrides)


def _from_vrm0(document: Document, group: dict[str, Any]) -> Expression:
    morph = {
        (int(bind["mesh"]), int(bind["index"])): float(sanitised(bind["weight"])) / 100
        for bind in group.get("binds", ())
        if bind["index"] >= 0
    }
    named = {each.get("name"): n for n, each in enumerate(document.json.get("materials", ()))}
    looks = []
    for bind in group.get("materialValues", ()):
        number, value = named.get(bind.get("materialName")), sanitised(bind["targetValue"])
        if number is not None and bind["propertyName"] in _VRM0_COLOURS:
            value[:3] = np.abs(value[:3]) ** GAMMA
            looks.append(
                _material_bind(document, number, _VRM0_COLOURS[bind["propertyName"]], value)
            )
        elif number is not None and bind["propertyName"] == "_MainTex_ST":
            # Unity's textures have their origin at the bottom.
            looks.append(_material_bind(document, number, "scale", value[:2]))
            looks.append(
                _material_bind(document, number, "offset", (value[2], 1 - value[3] - value[1]))
            )
    return Expression(morph, looks, bool(group.get("isBinary")))


def _material_bind(
    document: Document, material: Any, part: str, value: Any
) -> tuple[int, str, Floats]:
    length = LOOK[part].stop - LOOK[part].start
    return document.number("materials", material), part, sanitised(value[:length]).reshape(length)


def gaze_ranges(document: Document) -> tuple[bool, Floats | None]:
    """Whether a VRM's gaze uses expressions, and its range inward, outward, down and up."""
    ways = "HorizontalInner", "HorizontalOuter", "VerticalDown", "VerticalUp"
    if vrm1 := document.extension("VRMC_vrm").get("lookAt"):
        by_expression = vrm1.get("type") == "expression"
        ranges = [vrm1.get(f"rangeMap{way}", {}).get("outputScale") for way in ways]
    elif vrm0 := document.extension("VRM").get("firstPerson"):
        by_expression = vrm0.get("lookAtTypeName") == "BlendShape"
        ranges = [vrm0.get(f"lookAt{way}", {}).get("yRange") for way in ways]
    else:
        return False, None
    usual = 1.0 if by_expression else 10.0
    return by_expression, np.clip(
        sanitised([usual if each is None else each for each in ranges]), 0, 45
    )
