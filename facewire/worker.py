"""A background thread whose failure reaches the thread that started it."""

from collections.abc import Callable
from threading import Event, Thread


class Worker:
    def __init__(
        self, name: str, work: Callable[[], None], on_done: Callable[[], None] = lambda: None
    ) -> None:
        self._work, self._on_done = work, on_done
        self._failure: BaseException | None = None
        # Not `Thread.join`: after Ctrl-C interrupts that, the thread is reported as ended.
        self._done = Event()
        # A daemon, because a camera or stream can block in FFmpeg where nothing can wake it.
        Thread(target=self._run, name=f"facewire {name}", daemon=True).start()

    def finished(self) -> bool:
        """Raises what the work raised."""
        if not self._done.is_set():
            return False
        if self._failure:
            raise self._failure
        return True

    def wait(self, seconds: float | None) -> None:
        self._done.wait(seconds)

    def _run(self) -> None:
        try:
            self._work()
        except BaseException as failure:
            self._failure = failure
        finally:
            self._done.set()
            self._on_done()
