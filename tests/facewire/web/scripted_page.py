"""A page's side of the gateway's socket, with no media."""

import json
import time
from urllib.parse import urlsplit

from websockets.sync.client import connect


class ScriptedPage:
    def __init__(self, sockets, url, origin=None):
        own = f"http://{urlsplit(url).netloc}"
        self.socket = sockets.enter_context(
            connect(f"ws{url[4:]}socket", origin=origin or own, proxy=None, max_queue=None)
        )
        self.seen = []
        self.welcome = self.until("welcome")

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def until(self, kind, condition=lambda _: True):
        deadline = time.monotonic() + 90
        while True:
            self.seen.append(message := json.loads(self.socket.recv(deadline - time.monotonic())))
            if message["type"] == kind and condition(message):
                return message
            assert message["type"] != "ended", message

    def attach(self, key=None):
        self.send("attach", key=key)
        self.attached = self.until("attached")
        return self

    def join(self, invitation, name=""):
        self.send("join", invitation=invitation, name=name, bitrate=None)
        return self

    def reaches(self, phase):
        return self.until("phase", lambda message: message["phase"] == phase)

    def ends(self):
        return self.until("ended")["reason"]
