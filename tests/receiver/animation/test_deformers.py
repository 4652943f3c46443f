"""What every deformer must do, on every built-in avatar."""

from functools import cache

import numpy as np
import pytest

import facewire
from receiver.animation.choice import DEFORMERS
from receiver.animation.parameters import REST
from receiver.animation.radial import clusters, mahalanobis_widths
from receiver.avatars.choice import AVATARS, built_in
from shared.points import POINT
from tests.made_up import GAPE, GRIN, expression, nodding_take, read_video

made = cache(built_in)


@pytest.mark.parametrize("deform", DEFORMERS)
@pytest.mark.parametrize("avatar", AVATARS)
def test_it_rests_winks_gapes_and_grins(avatar, deform):
    rig, express = made(avatar, deform).rig, made(avatar, deform).deformer.express

    def opening(parameters, arcs):
        upper, lower = express(parameters)[arcs[:, arcs.shape[1] // 2], 1]
        return upper - lower

    assert express(REST) == pytest.approx(rig.vertices, abs=2e-3)
    wink = expression(closure=(0, 1))
    assert opening(wink, rig.lids[1]) < 0.01 < 0.07 < opening(wink, rig.lids[0])
    assert opening(GAPE, rig.lips_inside) > 0.15
    corner = rig.points[POINT["mouth_left"]]
    assert (express(GRIN)[corner] - rig.vertices[corner])[:2].min() > 0.03


def test_a_width_reaches_the_furthest_place_of_its_cluster():
    places = np.array([[0.0], [1], [3], [10], [11], [12]])
    centres = places[[1, 4]]
    metrics, widths = mahalanobis_widths(centres, places, clusters(centres, places))
    assert widths / np.sqrt(metrics.ravel()) == pytest.approx([2, 1])


def test_a_sender_who_wears_the_wolf_is_drawn_as_the_wolf(tmp_path):
    plain = nodding_take(tmp_path / "plain.fwr", 0.1)
    facewire.track(plain, appearance := tmp_path / "appearance.fwr", avatar="wolf")

    def drawn(name, take, **options):
        facewire.render(take, tmp_path / f"{name}.mp4", size=(96, 96), **options)
        return read_video(tmp_path / f"{name}.mp4")[1][0].astype(int)

    wolf = drawn("named", plain, avatar="wolf")
    assert (
        np.abs(drawn("appearance", appearance) - wolf).mean()
        < 2
        < np.abs(drawn("head", plain) - wolf).mean()
    )


def test_a_deformer_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(facewire.FacewireError, match="choose from: regions"):
        facewire.render(nodding_take(tmp_path / "a.fwr", 0.1), tmp_path / "a.mp4", deform="jelly")
