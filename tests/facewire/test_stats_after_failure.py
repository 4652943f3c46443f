"""--stats is written even if the recording has stopped early."""

import pytest

from tests.full_disk import limit_files_of

SMALL = "--headless", "--size", "128x128", "--mute"


@pytest.mark.parametrize("command", ["mirror", "call"])
def test_the_figures_are_written_and_the_exit_code_tells(cli, tmp_path, long_take, command):
    both = *SMALL, "--source", long_take, *["--host", "127.0.0.1"] * (command == "call")
    ours = cli(command, *both, "--record", "a.mp4", "--stats", "a.json")
    if command == "call":
        cli("call", ours.first_line(), *both)
    ours.wait_for("a.mp4", 5000)
    limit_files_of(ours, (tmp_path / "a.mp4").stat().st_size + 100)
    while "Recording has stopped" not in (line := ours.process.stderr.readline()):
        assert line
    ours.process.terminate()
    assert ours.fails("the recording stopped early").stats("a.json")["frames_rendered"] > 0
