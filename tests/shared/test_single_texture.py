"""The SIMD rasteriser of one texture, against OpenCV and NumPy."""

import cv2
import numpy as np
import pytest

from shared.warp.single_texture import cross_faded, painted

QUAD = np.array([[0, 1, 2], [2, 1, 3]], np.int32)


def corners(width, height, nearness=0.0):
    return np.array([[x, y, nearness] for y in (0, height) for x in (0, width)], float)


def smooth_texture(seed):
    coarse = np.random.default_rng(seed).integers(0, 256, (6, 6, 4), np.uint8)
    return cv2.resize(coarse, (40, 30))


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("size", [(1, 1), (7, 5), (8, 8), (9, 3), (61, 47)])
def test_an_affine_map_is_sampled_bilinearly_and_laid_over_the_backdrop(size, channels):
    texture, matrix = smooth_texture(0), np.array([[0.45, 0.1, 2.0], [-0.05, 0.4, 5.0]])
    behind = np.random.default_rng(1).integers(0, 256, (*size[::-1], channels), np.uint8)
    places = corners(*size)
    drawn = painted(places, QUAD, texture, places[:, :2] @ matrix[:, :2].T + matrix[:, 2], behind)

    matrix[:, 2] += matrix[:, :2].sum(axis=1) / 2 - 0.5  # to pixels' centres
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    front = cv2.warpAffine(texture.astype(np.float32), matrix, size, flags=flags)
    alpha, front[..., 3] = front[..., 3:] / 255, 255
    assert np.abs(drawn - (behind + alpha * (front[..., :channels] - behind))).max() < 4


def test_the_nearer_triangles_show_in_whichever_order_they_are_listed():
    texture = np.full((4, 8, 4), 255, np.uint8)
    texture[:, 4:, :3] = 100
    places = np.vstack([corners(20, 20, 1.0), corners(20, 20, 2.0)])
    texels = np.repeat([[2.0, 2.0], [6.0, 2.0]], 4, axis=0)
    for triangles in (QUAD, QUAD + 4), (QUAD + 4, QUAD):
        drawn = painted(places, np.vstack(triangles), texture, texels, np.zeros((20, 20, 3), "u1"))
        assert (drawn == 100).all()


@pytest.mark.parametrize("wild", [-3.0, 45.0, 1024.0, -1e9, 1e30, np.inf, np.nan])
def test_coordinates_outside_the_texture_draw_nothing_and_wild_vertices_are_harmless(wild):
    texture, behind = np.full((30, 40, 4), 255, np.uint8), np.full((16, 16, 3), 7, np.uint8)
    with np.errstate(all="ignore"):
        outside = painted(corners(16, 16), QUAD, texture, np.full((4, 2), wild), behind)
        stretched = painted(corners(wild, 16), QUAD, texture, np.full((4, 2), 9.0), behind)
    assert (outside == 7).all() or not np.isfinite(wild)
    assert set(np.unique([outside, stretched])) <= {7, 255}


@pytest.mark.parametrize("share", [0.0, 0.3, 1.0])
def test_a_cross_fade_is_the_weighted_mean(share):
    one, other = smooth_texture(2)[:7, :5].copy(), smooth_texture(3)[:7, :5].copy()
    assert np.abs(cross_faded(one, other, share) - (one * (1 - share) + other * share)).max() <= 1
