import pytest

from receiver.animation.parameters import REST
from receiver.avatars.character.loading import load_character
from receiver.renderers.software import SoftwareRenderer
from shared.face import FaceState


@pytest.fixture
def load():
    """With a tracker that finds no face."""
    return lambda file: load_character(
        file if isinstance(file, bytes) else file.packed(), lambda _: FaceState(0.0)
    )


@pytest.fixture
def draw():
    renderer = SoftwareRenderer()
    return lambda character, parameters=REST, size=(200, 200): renderer.draw(
        character.scene(parameters), size
    )
