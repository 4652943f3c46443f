"""PortAudio in a child process, one for each stream.

In our own process it could not survive an unplugged device. With CoreAudio and MME a blocking read
or write then never returns. The device list is fixed until `Pa_Terminate`, which closes every
stream. A child can be killed, and the next one sees the devices afresh.
"""

import subprocess
import sys
from collections import deque
from contextlib import suppress
from threading import Condition, Thread

from shared.audio.portaudio_worker import Message, read_message, write_message
from shared.errors import printable

MOST_WAITING_MESSAGES = 100
"""Two seconds of sound."""
EXIT_SECONDS = 1.0


class PortAudioError(Exception):
    def __init__(self, cause: str, cure: str | None = None) -> None:
        super().__init__(printable(cause))
        self.cure = cure


class PortAudioProcess:
    def __init__(self, direction: str) -> None:
        self._messages: deque[Message] = deque(maxlen=MOST_WAITING_MESSAGES)
        self._changed, self._has_ended = Condition(), False
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "shared.audio.portaudio_worker", direction],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                # Out of the reach of Ctrl-C, which would look like an unplugged device.
                start_new_session=True,
                creationflags=flags,
            )
        except OSError as error:
            raise PortAudioError(f"cannot start a process: {error.strerror}") from error
        Thread(target=self._read, name="facewire sound", daemon=True).start()

    def send(self, samples: bytes = b"", **fields: object) -> None:
        assert self._process.stdin
        # If the child has ended, `receive` says why.
        with suppress(OSError, ValueError):
            write_message(self._process.stdin, samples, **fields)

    def receive(self, seconds: float) -> Message:
        with self._changed:
            if not self._changed.wait_for(lambda: self._messages or self._has_ended, seconds):
                raise PortAudioError("it does not answer")
            if not self._messages:
                raise PortAudioError("PortAudio has stopped")
            fields, samples = self._messages.popleft()
        if "error" in fields:
            raise PortAudioError(fields["error"], fields.get("cure"))
        return fields, samples

    def close(self) -> None:
        assert self._process.stdin
        self._process.kill()
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_SECONDS)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while message := read_message(pipe):
                with self._changed:
                    self._messages.append(message)
                    self._changed.notify()
        with self._changed:
            self._has_ended = True
            self._changed.notify()
