from contextlib import closing

import numpy as np
import pytest

from receiver.animation.parameters import REST
from receiver.renderers.gl import GLRenderer
from receiver.renderers.software import SoftwareRenderer
from shared.errors import FacewireError
from tests.made_up import BLINK
from tests.made_up_models import BLUE, GREEN, RED, WHITE, Gltf

LEFT, RIGHT, OUTSIDE = (50, 30), (50, 70), (2, 2)


@pytest.fixture(params=[SoftwareRenderer, GLRenderer])
def see(request, load):
    try:
        renderer = request.param()
    except FacewireError:
        pytest.skip("needs OpenGL")
    with closing(renderer):
        yield lambda file, parameters=REST, **options: renderer.draw(
            load(file).scene(parameters), (100, 100), **options
        )


def halves(left, right):
    return [[left] * 8 + [right] * 8] * 2


def over_blue(texels, facing=1, **material):
    file = Gltf()
    front = file.card(
        (0, 0, 0.01 * facing), (1, 1), file.material(texels, **material), facing=facing
    )
    file.show(front, file.card((0, 0, 0), (1, 1), file.material([[BLUE]])))
    return file


@pytest.mark.parametrize(
    ("mode", "left", "right"),
    [
        ("OPAQUE", (255, 0, 0), (255, 0, 0)),
        ("MASK", (0, 0, 255), (255, 0, 0)),
        ("BLEND", (64, 0, 191), (192, 0, 63)),
    ],
)
def test_alpha(see, mode, left, right):
    picture = see(over_blue(halves((255, 0, 0, 64), (255, 0, 0, 192)), alphaMode=mode))
    assert picture[LEFT] == pytest.approx(left, abs=2)
    # Along the two triangles' shared edge too.
    assert np.abs(picture[20:80, 60:80].astype(int) - right).max() <= 2


def test_a_back_face_is_drawn_only_if_two_sided(see):
    assert tuple(see(over_blue([[RED]], -1))[LEFT]) == BLUE[:3]
    assert tuple(see(over_blue([[RED]], -1, doubleSided=True))[LEFT]) == RED[:3]


def test_a_transparent_picture_has_the_models_alpha(see):
    file = Gltf()
    file.show(
        file.card(
            (0, 0, 0), (1, 1), file.material(halves(RED, (0, 255, 0, 128)), alphaMode="BLEND")
        )
    )
    picture = see(file, transparent=True)
    assert [tuple(picture[at]) for at in (OUTSIDE, LEFT)] == [(0, 0, 0, 0), RED]
    assert picture[RIGHT] == pytest.approx((0, 128, 0, 128), abs=1)


@pytest.mark.parametrize(
    ("wrap", "left", "right"), [(10497, RED, GREEN), (33648, GREEN, RED), (33071, GREEN, GREEN)]
)
def test_a_moved_texture_wraps(see, wrap, left, right):
    file = over_blue(halves(RED, GREEN))
    file.json["textures"][0]["sampler"] = file.add("samplers", wrapS=wrap)
    use = file.json["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
    use["extensions"] = {"KHR_texture_transform": {"offset": [1, 0]}}
    picture = see(file)
    assert (tuple(picture[LEFT]), tuple(picture[RIGHT])) == (left[:3], right[:3])


def test_an_expression_slides_a_texture(see):
    file = over_blue(halves(RED, GREEN))
    blink = {"textureTransformBinds": [{"material": 0, "offset": [0.5, 0]}]}
    file.json["extensions"] = {"VRMC_vrm": {"expressions": {"preset": {"blink": blink}}}}
    assert [tuple(see(file, each)[LEFT]) for each in (REST, BLINK)] == [RED[:3], GREEN[:3]]


@pytest.mark.parametrize(("shift", "colour"), [(0, WHITE), (-2, BLUE)])
def test_toon_shading_is_the_colour_or_the_shade_colour(see, shift, colour):
    toon = {"shadeColorFactor": [0, 0, 1], "shadingShiftFactor": shift}
    picture = see(over_blue([[WHITE]], extensions={"VRMC_materials_mtoon": toon}))
    assert tuple(picture[LEFT]) == colour[:3]


def test_a_fine_texture_far_off_is_its_mean(see):
    checks = np.where(np.indices((1024, 1024)).sum(axis=0)[..., None] % 2, WHITE, (0, 0, 0, 255))
    assert np.abs(see(over_blue(checks))[20:80, 20:80].astype(int) - 128).max() < 8
