import shutil
import signal

import numpy as np
import pytest
from PIL import Image

from benchmarks.browser.call import SEES_A_FACE, join_by_link
from benchmarks.browser.driver import launch
from benchmarks.browser.sources import write_sources
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker
from tests.made_up import read_video
from tests.made_up_sound import babble, read_sound

LOUD = 0.02
"""Of full scale."""


def rolls(pictures):
    """Of the faces that the tracker finds. The sources sway by several degrees."""
    faces = (WebcamTracker().track(Frame(0.0, picture)) for picture in pictures)
    return [face.pose.roll for face in faces if face.found]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_joins_a_capped_call_by_its_link(cli, tmp_path, sample_clip):
    sources = write_sources(tmp_path, sample_clip, babble(6), seconds=170, longest_side=320)
    listening = "--host", "127.0.0.1", "--port", 0
    server = cli("serve", *listening).first_line()
    gateway = cli("web", "--public", "--server", server, *listening)
    kept = "--record", "thin.mkv", "--stats", "thin.json", "--snapshots", "shown"
    small = "--headless", "--size", "192x192", "--fps", 10, "--renderer", "software"
    (tmp_path / "shown").mkdir()
    thin = cli(
        "call", "--bitrate", "16k", "--server", server, "--source", sources.file, *kept, *small
    )
    link = f"{gateway.first_line()}#{thin.first_line()}"

    with launch(camera=sources.camera, microphone=sources.microphone) as browser:
        browser.resize(360, 640)
        join_by_link(browser, link)
        browser.evaluate("startTap()")
        browser.wait_for(f"tapped.heard.filter(([, level]) => level > {LOUD}).length > 150", 60)
        seen = []
        while len(rolled := rolls(seen[-12:])) < 4 or np.ptp(rolled) < 3:
            assert len(seen) < 60, rolled
            browser.wait_for(f"tapped.seen.length > {browser.evaluate('tapped.seen.length') + 2}")
            browser.screenshot(tmp_path / "page.png")
            seen.append(np.asarray(Image.open(tmp_path / "page.png").convert("RGB")))

        browser.reload()
        browser.wait_for(SEES_A_FACE, 60)
        browser.click("#show")
        thin.wait_until(lambda: any((tmp_path / "shown").iterdir()))
        assert not browser.errors
        browser.click("#hang-up")
        told = thin.ends().err
    gateway.process.send_signal(signal.SIGINT)
    gateway.ends()

    assert told.count("joined through a gateway") == 1, "the reload did not start another call"
    assert thin.stats("thin.json")["wire_bps_out"] <= 16_000
    pictures = read_video(tmp_path / "thin.mkv")[1]
    assert np.ptp(rolls(pictures[:: len(pictures) // 25 or 1])) > 3
    assert np.sum(np.abs(read_sound(tmp_path / "thin.mkv")) > 32768 * LOUD) > 1600
    (snapshot,) = (tmp_path / "shown").iterdir()
    assert rolls([np.asarray(Image.open(snapshot).convert("RGB"))])
