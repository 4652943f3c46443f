"""A real nats-server on loopback, which a test can kill, restart and reconfigure."""

import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest


class NatsServer:
    def __init__(self, folder, settings):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = f"127.0.0.1:{free.getsockname()[1]}"
        self.url, self._file = f"nats://{self.address}", folder / "nats.conf"
        self._write(settings)
        self.start()

    def start(self):
        command = ["nats-server", "-c", self._file]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        self._wait_for("Server is ready")

    def reload(self, settings):
        self._write(settings)
        self.process.send_signal(signal.SIGHUP)
        self._wait_for("Reloaded server configuration")

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stderr.close()

    def _write(self, settings):
        self._file.write_text(f"listen: {self.address}\n{settings}\n")

    def _wait_for(self, words):
        assert any(words in line for line in self.process.stderr)


@contextmanager
def nats_server(folder, settings=""):
    if not shutil.which("nats-server"):
        pytest.skip("needs nats-server")
    server = NatsServer(folder, settings)
    try:
        yield server
    finally:
        server.kill()
