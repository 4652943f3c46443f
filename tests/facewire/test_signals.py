import json
import subprocess
import sys

SWALLOWING = """
import signal
from facewire.calling.display import Display
from facewire.cli.main import main

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

refresh = Display.refresh
Display.refresh = lambda *arguments: (Finalised(), refresh(*arguments))
main()
"""


def test_a_ctrl_c_that_lands_in_a_finaliser_still_hangs_up(tmp_path, long_take):
    options = "--source", long_take, "--headless", "--size", "64x64", "--seconds", "5"
    command = [sys.executable, "-c", SWALLOWING, "mirror", *options, "--stats", tmp_path / "s.json"]
    subprocess.run(command, check=True, capture_output=True)
    assert json.loads((tmp_path / "s.json").read_text())["frames_rendered"] <= 1
