"""The life of a guest's process: it loads ahead of its guest, and ends when its input closes."""

import asyncio
import gc
import json
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import aclosing, suppress
from pathlib import Path
from threading import Lock
from typing import BinaryIO

from facewire.avatar_renderer import AvatarRenderer
from facewire.transport import event_loop
from facewire.wearing import ME
from facewire.web.config import GatewayConfig
from facewire.web.guest.controller import GuestController
from facewire.web.guest.plans import PICTURE_SIZE, RENDERER
from facewire.web.messages import Json, as_line
from facewire.worker import Worker
from sender.picture.live_picture import LivePicture
from sender.trackers import WEBCAM, Tracker, make_tracker
from shared.errors import FacewireError

SWITCH_SECONDS = 0.001
"""The longest that one thread keeps the interpreter lock. A frame passes through five threads."""


class _Gateway:
    def __init__(self) -> None:
        self._lock = Lock()
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # what a library prints must not be taken for a message
        # Not `sys.stdin`, whose lock the interpreter needs as it exits.
        self.input: BinaryIO = os.fdopen(os.dup(0), "rb")

    def tell(self, message: Json) -> None:
        """From any thread."""
        with self._lock, suppress(OSError):  # the gateway has gone, and so will our input
            self._output.write(as_line(message))
            self._output.flush()


class _NoticeHandler(logging.Handler):
    def __init__(self, tell: Callable[[Json], None]) -> None:
        super().__init__(logging.WARNING)
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell({"type": "notice", "text": record.getMessage()})


def main() -> None:
    # A terminal's Ctrl-C reaches us too, but the gateway ends its guests in good order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _forbid_core_dumps()
    gateway = _Gateway()
    config = GatewayConfig(**json.loads(gateway.input.readline()))
    try:
        tracker = _load(config)
    except FacewireError as error:
        gateway.tell({"fault": str(error)})
        sys.exit(1)
    gateway.tell({"fault": None})
    logging.getLogger("facewire").addHandler(_NoticeHandler(gateway.tell))
    sys.setswitchinterval(SWITCH_SECONDS)
    event_loop.run(_serve(config, tracker, gateway))


def _forbid_core_dumps() -> None:
    """One would put a guest's face and voice on disk."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _load(config: GatewayConfig) -> Tracker:
    """All that a call would otherwise load or compile while the guest waits."""
    import facewire.calling.network.thread  # noqa: F401
    from sender.audio.preprocessor import Preprocessor

    assert config.models
    Preprocessor()
    LivePicture(Path(config.models))
    renderer = AvatarRenderer(ME, RENDERER, PICTURE_SIZE, lean=True)
    renderer.new_drawer()
    renderer.close()
    tracker = make_tracker(WEBCAM, Path(config.models), None)
    gc.collect()
    gc.freeze()
    return tracker


async def _serve(config: GatewayConfig, tracker: Tracker, gateway: _Gateway) -> None:
    loop, inbox = asyncio.get_running_loop(), asyncio.Queue[Json | None]()

    def read() -> None:
        for line in gateway.input:
            loop.call_soon_threadsafe(inbox.put_nowait, json.loads(line))
        loop.call_soon_threadsafe(inbox.put_nowait, None)

    Worker("gateway", read)
    controller = GuestController(config, tracker, gateway.tell, lambda: inbox.put_nowait(None))
    async with aclosing(controller):
        while message := await inbox.get():
            await controller.handle(message)
