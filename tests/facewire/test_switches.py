"""The window's keys, in a call on loopback."""

from concurrent.futures import ThreadPoolExecutor
from queue import Queue

import numpy as np
import pygame

import facewire
from facewire.files.takes import TakeReader
from protocol.stream import Channel
from protocol.voice.frames import VoiceFrame
from receiver.outputs import window
from tests.made_up_sound import talking_take


def test_mute_and_pause_stop_voice_and_face_and_the_window_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    shown, show, lines = [], window.CallWindow.show, []
    monkeypatch.setattr(
        window.CallWindow, "show", lambda *given: shown.append(given[3][1]) or show(*given)
    )

    def press_keys(line):
        lines.append(line)
        if len(lines) in (2, 5):
            for key in (pygame.K_m, pygame.K_p):
                pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key))

    invitations, got, small = Queue(), tmp_path / "got.fwr", (64, 64)
    recorder = facewire.CallOptions(
        headless=True, host="127.0.0.1", size=small, record=got, on_invite=invitations.put
    )
    source = talking_take(tmp_path / "a.fwr", 5)
    with ThreadPoolExecutor() as pool:
        receiving = pool.submit(facewire.receive, None, recorder)
        options = facewire.CallOptions(source=source, size=small, on_status=press_keys)
        facewire.send(invitations.get(timeout=60), options)
        receiving.result()

    faces, records = list(TakeReader(got).states()), TakeReader(got).records()
    paused = [face.time for face in faces if not face.found]
    voice = np.array(
        [VoiceFrame.unpack(each.payload).time for each in records if each.channel is Channel.VOICE]
    )
    assert faces[0].found and faces[-1].found and paused[-1] - paused[0] > 1
    assert voice.min() < paused[0] and voice.max() > paused[-1]
    assert not ((voice > paused[0] + 0.25) & (voice < paused[-1] - 0.25)).any()
    assert any("muted" in line and "paused" in line for line in shown)
    assert "muted" not in shown[-1]
