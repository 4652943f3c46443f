"""View-based rendering: the views nearest in expression and pose are warped and blended."""

import math
from functools import cache

import numpy as np

from shared.arrays import Floats, Indices, Picture
from shared.face import FaceState
from shared.mesh import VERTEX_COUNT
from shared.warp.layers import DecodedAvatar, TextureLayer
from shared.warp.mesh import PosedMesh, triangles
from shared.warp.openings import EYES, MOUTH, eye_texels, mouth_texels
from shared.warp.raster import BlendBuffer
from shared.warp.regions import SHOWN_BY, BlendRegion, ViewPart, keys_of, region_shares
from shared.warp.teeth import add_generic_teeth, teeth_in_view, teeth_needed

LayerWeights = dict[TextureLayer, float]
"""The views that one region shows, with weights that add up to 1."""

MOST_MIXED = 3
"""Views blended in one region."""
LEAST_WEIGHT = 0.08
"""A view with less weight, from 0 to 1, is not drawn."""
FADE_SECONDS = {BlendRegion.HEAD: 0.1, BlendRegion.BROWS: 0.05}
"""Time constants of the cross-fade between views."""
HEAD_HYSTERESIS = 0.25
"""Two head views would blur, so one is kept until another's `keys_of` are this much nearer."""


class BlendViewSelector:
    """Chooses the views and their weights for each face in a sequence."""

    def __init__(self) -> None:
        self._mixes: list[LayerWeights] = [{} for _ in BlendRegion]
        self._head: TextureLayer | None = None

    def __call__(
        self, avatar: DecodedAvatar, face: FaceState, seconds: float
    ) -> list[LayerWeights]:
        """`seconds` have passed since the last face."""
        layers, keys = (avatar.portrait, *avatar.views), keys_of(face)
        for region in BlendRegion:
            candidates = [layer for layer in layers if region in SHOWN_BY[layer.part]]
            distances = distances_to(candidates, region, keys)
            if region is BlendRegion.HEAD:
                bias = [HEAD_HYSTERESIS * (layer is self._head) for layer in candidates]
                self._head = candidates[int(np.argmin(distances - bias))]
                mix = {self._head: 1.0}
            else:
                mix = _nearest_few(candidates, distances)
            if region in FADE_SECONDS:
                before = {k: w for k, w in self._mixes[region].items() if k in candidates}
                mix = _faded(before, mix, -math.expm1(-seconds / FADE_SECONDS[region]))
            self._mixes[region] = mix
        return list(self._mixes)


def distances_to(layers: list[TextureLayer], region: BlendRegion, keys: list[Floats]) -> Floats:
    apart = np.array([each.keys[region] for each in layers]) - keys[region]
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", apart, apart)))


def _nearest_few(layers: list[TextureLayer], distances: Floats) -> LayerWeights:
    """Normalised radial basis functions, narrow where a view is near and wide where none is."""
    order = np.argsort(distances)[:MOST_MIXED]
    squares = distances[order] ** 2
    weights = np.exp((squares[0] - squares) / (0.04 + 0.45 * squares[0]))
    weights = np.maximum(weights - LEAST_WEIGHT, 0)
    return {layers[n]: w / weights.sum() for n, w in zip(order, weights, strict=True) if w}


def _faded(before: LayerWeights, wanted: LayerWeights, share: float) -> LayerWeights:
    mix = {layer: (1 - share) * weight for layer, weight in before.items()}
    mix = {
        layer: weight
        for layer, weight in mix.items()
        if weight > LEAST_WEIGHT / 2 or layer in wanted
    }
    for layer, weight in wanted.items():
        mix[layer] = mix.get(layer, 0.0) + max(share, 1e-3) * weight
    total = sum(mix.values())
    return {layer: weight / total for layer, weight in mix.items()}


def paint(
    avatar: DecodedAvatar,
    face: FaceState,
    mixes: list[LayerWeights],
    backdrop: Picture,
    shoulders: Floats | None = None,
    *,
    small: bool = False,
) -> Picture:
    """`face` is in `backdrop`'s pixels. `small` downsamples the textures, against aliasing."""
    posed = avatar.warp_mesh.deform(face, shoulders)
    light = sum(weight * layer.tones for layer, weight in mixes[BlendRegion.HEAD].items())
    weights = _weights(avatar.portrait, mixes, np.asarray(light))
    buffer = BlendBuffer(posed.places, triangles(), (backdrop.shape[1], backdrop.shape[0]))
    known = sum(
        weight * teeth_in_view(layer.laid) for layer, weight in mixes[BlendRegion.MOUTH].items()
    )
    if (unknown := (1 - known) * teeth_needed(posed)) > LEAST_WEIGHT:
        for at_vertices in weights.values():
            at_vertices[MOUTH.inside] *= 1 - unknown
        add_generic_teeth(buffer, posed, np.exp(np.mean(light, axis=0)), unknown)
    for layer, at_vertices in weights.items():
        texture, scale = layer.texture_for(face.pose.scale) if small else (layer.texture, 1.0)
        buffer.add(texture, _texels(layer, posed, at_vertices) * scale, at_vertices, cut_out=True)
    return buffer.over(backdrop)


def predict_from_portrait(avatar: DecodedAvatar, face: FaceState) -> Picture:
    """The portrait warped to `face`. Views are coded against it, so it is part of the format."""
    posed, portrait = avatar.warp_mesh.deform(face), avatar.portrait
    buffer, weights = (
        BlendBuffer(posed.places, triangles(), face.picture),
        np.ones((len(posed.places), 4)),
    )
    buffer.add(portrait.texture, _texels(portrait, posed, weights), weights, cut_out=False)
    return buffer.over(np.zeros((*face.picture[::-1], 3), np.uint8))


def _weights(
    portrait: TextureLayer, mixes: list[LayerWeights], light: Floats
) -> dict[TextureLayer, Floats]:
    """Each layer's RGBA weights at every vertex. The portrait takes the remainder."""
    layers = list(dict.fromkeys([portrait, *(layer for mix in mixes for layer in mix)]))
    gains = np.zeros((len(layers), len(BlendRegion), 4))
    for region, mix in zip(BlendRegion, mixes, strict=True):
        rows = [layers.index(layer) for layer in mix]
        gains[rows, region] = np.array(list(mix.values()))[:, None]
        if region is not BlendRegion.HEAD:
            rim = _rim(region)
            ratios = light[rim] - np.array([layer.tones[rim] for layer in mix])
            gains[rows, region, :3] *= np.exp(np.sort(ratios, axis=1)[:, len(rim) // 2])
    weights = (
        region_shares().T @ gains * np.array([layer.visibility for layer in layers])[..., None]
    )
    weights[0] += np.maximum(0, 1 - weights[..., 3:].sum(axis=0))
    return dict(zip(layers, weights, strict=True))


def _texels(layer: TextureLayer, now: PosedMesh, weights: Floats) -> Floats:
    """Also darkens `weights` inside a mouth that the layer never saw open."""
    texels = layer.laid.places[:, :2].copy()
    if weights[MOUTH.inside[0, 0], 3] > 0:
        texels[MOUTH.inside], brightness = mouth_texels(texels, layer.laid.lip_gaps, now.lip_gaps)
        weights[MOUTH.inside, :3] *= brightness[..., None]
    for side, eye in enumerate(EYES):
        if weights[eye.inside[0, 0], 3] > 0:
            texels[eye.inside] = eye_texels(side, texels, layer.laid.mesh, now.mesh)
    return texels


@cache
def _rim(region: BlendRegion) -> Indices:
    """A view is lit to match the skin round it, as judged at these vertices."""
    part = ViewPart.MOUTH if region is BlendRegion.MOUTH else ViewPart.EYES
    covered = region_shares()[SHOWN_BY[part], :VERTEX_COUNT].sum(axis=0)
    return np.flatnonzero((covered > 0.03) & (covered < 0.8))
