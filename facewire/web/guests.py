"""A gateway's guests: who holds a place, their processes, and the one that is kept ready."""

import asyncio
import logging
import secrets
from collections import Counter
from dataclasses import dataclass
from typing import Protocol

from facewire.server.limits import AddressLimiter
from facewire.web.config import GatewayConfig
from facewire.web.guest_process import GuestProcess
from facewire.web.limits import GUESTS_AN_ADDRESS, RESUME_SECONDS
from facewire.web.messages import GuestError
from shared.errors import FacewireError

log = logging.getLogger("facewire")

SPARE_DELAY_SECONDS = 8.0
"""The next spare process waits this long, so that its loading does not slow a call's set-up."""


class Page(Protocol):
    def tell(self, line: str) -> None: ...

    def dismiss(self, why: GuestError | None) -> None: ...


@dataclass
class Guest:
    key: str
    """Whoever has it can take the guest's call over, as their page does after a reload."""
    address: str
    process: GuestProcess
    page: Page | None = None
    expiry: asyncio.TimerHandle | None = None


class GuestPool:
    def __init__(self, config: GatewayConfig, most_guests: int) -> None:
        self._config, self.most_guests = config, most_guests
        self._addresses = AddressLimiter(GUESTS_AN_ADDRESS)
        self._spare: GuestProcess | None = None
        self._is_closed = False
        self.guests: dict[str, Guest] = {}
        self.admitted = self.crashes = 0
        self.refusals: Counter[str] = Counter()
        self.fault: str | None = None
        """Why the newest process could not start."""

    async def open(self) -> None:
        self._spare = self._new_process()
        if fault := await asyncio.shield(self._spare.ready):
            raise FacewireError(fault)

    async def aclose(self) -> None:
        self._is_closed = True
        processes = [guest.process for guest in self.guests.values()]
        processes += [self._spare] if self._spare else []
        for process in processes:
            process.end()
        await asyncio.gather(*(process.exited for process in processes))

    def attach(self, page: Page, key: str | None, address: str) -> Guest:
        guest = self.guests.get(key or "") or self._admit(address)
        if guest.page:
            guest.page.dismiss(GuestError("replaced", "this call has moved to another tab"))
        if guest.expiry:
            guest.expiry.cancel()
        guest.page, guest.process.on_line = page, page.tell
        return guest

    def detach(self, guest: Guest, page: Page) -> None:
        if guest.page is page:
            guest.page, guest.process.on_line = None, lambda _: None
            guest.process.send({"type": "detach"})
            guest.expiry = asyncio.get_running_loop().call_later(RESUME_SECONDS, guest.process.end)

    def _admit(self, address: str) -> Guest:
        if len(self.guests) >= self.most_guests:
            raise self._refused(f"this gateway already has its limit of {self.most_guests} guests")
        if not self._addresses.admit(address):
            raise self._refused(f"this gateway takes {GUESTS_AN_ADDRESS} guests from one address")
        spare, self._spare = self._spare, None
        process = spare if spare and not spare.exited.done() else self._new_process()
        guest = Guest(secrets.token_urlsafe(16), address, process)
        self.guests[guest.key] = guest
        self.admitted += 1
        process.exited.add_done_callback(lambda _: self._release(guest))
        asyncio.get_running_loop().call_later(SPARE_DELAY_SECONDS, self._keep_spare)
        return guest

    def _refused(self, cause: str) -> GuestError:
        self.refusals["gateway-full"] += 1
        return GuestError("gateway-full", f"{cause}; try again when one has left")

    def _release(self, guest: Guest) -> None:
        del self.guests[guest.key]
        self._addresses.release(guest.address)
        failure = None
        if (code := guest.process.exited.result()) and not self._is_closed:
            self.crashes += 1
            log.warning("A guest's process ended with code %d. Other calls go on.", code)
            failure = GuestError("failed", "your part of the gateway stopped; join again")
        if guest.page:
            guest.page.dismiss(failure)
        self._keep_spare()

    def _keep_spare(self) -> None:
        """A local gateway has one user, so it needs none while they hold a place."""
        places = self.most_guests if self._config.is_public else 1
        if self._spare is None and len(self.guests) < places and not self._is_closed:
            self._spare = self._new_process()

    def _new_process(self) -> GuestProcess:
        process = GuestProcess(self._config)
        process.ready.add_done_callback(self._note_start)
        return process

    def _note_start(self, ready: "asyncio.Future[str | None]") -> None:
        self.fault = ready.result()
