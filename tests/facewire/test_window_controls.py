"""The window's buttons, invitation and snapshots, by clicks and keys."""

from contextlib import closing
from threading import Event

import cv2
import numpy as np
import pygame
import pytest

import facewire
from facewire.calling.network.member import CallMember
from receiver.outputs.grid import GATEWAY_MARK, Tile, grid
from receiver.outputs.overlay import Button, ButtonLook, InvitationCard, Overlay
from receiver.outputs.window import CallWindow, drawing

BLUE, GREEN = (np.full((60, 80, 3), each, np.uint8) for each in ((0, 0, 255), (0, 255, 0)))
BUTTONS = Button("mute", "Mute", "M"), Button("quit", "Hang up", "Q", ButtonLook.DANGER)
LINK = "https://calls.example.org/#123456-7890-1234"


@pytest.fixture(autouse=True)
def _no_screen(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")


def screen():
    return pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1).copy()


def where(colour):
    return np.argwhere((np.abs(screen() - np.array(colour)) < 7).all(axis=2))[:, ::-1]


def click(colour):
    position = tuple(np.median(where(colour), axis=0).astype(int).tolist())
    pygame.event.post(pygame.event.Event(pygame.MOUSEBUTTONDOWN, button=1, pos=position))


def press(key):
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key))


@pytest.mark.parametrize("side", [16, 64, 512])
def test_buttons_can_be_clicked_at_any_size(side):
    with closing(CallWindow((side, side), has_buttons=True)) as window:
        window.show(BLUE, None, [], overlay=Overlay(BUTTONS, card=InvitationCard("1-2@a", LINK)))
        window.show(BLUE, GREEN, ["status"], overlay=Overlay(BUTTONS))
        for colour in (drawing.RAISED, drawing.GROUND, drawing.DANGER):
            click(colour)
        assert window.commands() == ["mute", "quit"]


@pytest.mark.parametrize("key", [pygame.K_ESCAPE, pygame.K_q, None])
def test_a_snapshot_stays_until_dismissed_which_does_not_hang_up(key):
    with closing(CallWindow((320, 240), has_buttons=True)) as window:

        def green_shown():
            window.show(BLUE, None, [], overlay=Overlay(BUTTONS))
            return len(where(GREEN[0, 0]))

        window.add_snapshot("[1] Ada", GREEN)
        whole = green_shown()
        press(pygame.K_z)
        press(pygame.K_m)
        assert window.commands() == ["mute"] and green_shown() > whole > 40_000
        for _ in range(2):
            press(key) if key else click(GREEN[0, 0])
        assert not window.commands() and not green_shown()


def test_while_it_waits_the_window_shows_us_and_an_invitation_to_copy_or_scan(
    monkeypatch, long_take
):
    invitations, stop, show, seen = [], Event(), CallWindow.show, []
    announce = CallMember.announce
    monkeypatch.setattr(CallMember, "announce", lambda *a: announce(*a) or a[0].announce_link(LINK))

    def watch(window, picture, *rest):
        show(window, picture, *rest)
        if picture is not None and rest[-1].card and rest[-1].card.link:
            seen.append(picture)
            if len(seen) == 1:
                press(pygame.K_c)
            elif not stop.is_set():
                scanned = cv2.QRCodeDetectorAruco().detectAndDecode(
                    screen().repeat(2, 0).repeat(2, 1)
                )
                seen[:] = pygame.scrap.get_text(), scanned[0]
                stop.set()

    monkeypatch.setattr(CallWindow, "show", watch)
    options = {"host": "127.0.0.1", "avatar": "head", "size": (400, 400), "wait": 30, "stop": stop}
    facewire.call(
        None, facewire.CallOptions(source=long_take, on_invite=invitations.append, **options)
    )
    assert seen == [*invitations, LINK]


def test_no_name_hides_a_tiles_gateway_mark():
    tiles = [
        Tile(np.zeros((196, 196, 3), np.uint8), "W" * 40, False, each) for each in (True, False)
    ]
    is_mark = (grid(tiles, (400, 200)) == GATEWAY_MARK).all(axis=2)
    assert is_mark[:, :200].any() and not is_mark[:, 200:].any()
