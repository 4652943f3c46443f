"""The window on real display servers: headless Weston, and Xvfb."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHOW = """
import numpy as np
from receiver.outputs.window import CallWindow, display_available
assert display_available()
window, picture = CallWindow((100, 80)), np.full((80, 100, 3), (255, 0, 255), np.uint8)
window.show(picture, None, [])
"""
BESIDE_THE_GL_RENDERER = """
import glob, subprocess
from PIL import Image
from receiver.avatars.head import Head
from receiver.renderers.gl import GLRenderer
from tests.made_up import expression
renderer, scene, picture[:] = GLRenderer(), Head().scene(expression()), (0, 255, 0)
for _ in range(20):
    for _ in range(3):
        assert renderer.draw(scene, (64, 64)).std() > 10
        window.commands()
        window.show(picture, None, [])
    subprocess.run("weston-screenshooter", check=True)
    screen = np.array(Image.open(max(glob.glob("*.png"))).convert("RGB"))
    if green := (screen == (0, 255, 0)).all(axis=2).sum():
        break
print(green)
window.close()
"""


def python(code, folder, **display):
    kept = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and not k.startswith("SDL_")}
    environment = kept | display | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def weston():
    if not shutil.which("weston"):
        pytest.skip("needs weston")
    flags = "--backend=headless-backend.so --use-pixman --debug --socket=test"
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        (settings := Path(folder, "weston.ini")).write_text("[shell]\nstartup-animation=none\n")
        display = {"XDG_RUNTIME_DIR": folder, "WAYLAND_DISPLAY": "test"}
        command = ["weston", *flags.split(), f"--config={settings}"]
        with subprocess.Popen(command, env=os.environ | display) as server:
            while not Path(folder, "test").exists():
                assert server.poll() is None
                time.sleep(0.02)
            yield display
            server.terminate()


def test_on_wayland_new_pictures_reach_the_screen_beside_the_gl_renderer(weston, tmp_path):
    pytest.importorskip("moderngl")
    assert int(python(SHOW + BESIDE_THE_GL_RENDERER, tmp_path, **weston)) >= 100 * 80


def test_wayland_without_egl_is_no_display(weston, tmp_path):
    code = "from receiver.outputs.window import display_available; print(display_available())"
    no_driver = {"__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "absent.json")}
    assert python(code, tmp_path, **weston, **no_driver).strip() == "False"


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs xvfb")
def test_on_x11_the_window_loads_no_gl(tmp_path):
    with subprocess.Popen(["Xvfb", "-displayfd", "1"], stdout=subprocess.PIPE, text=True) as server:
        try:
            code = SHOW + "print(open('/proc/self/maps').read())"
            loaded = python(code, tmp_path, DISPLAY=f":{server.stdout.readline().strip()}")
        finally:
            server.terminate()
    assert "libX11" in loaded
    assert "libGL" not in loaded and "libEGL" not in loaded
