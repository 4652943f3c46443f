"""Consent checks (RFC 7675), and moving a call to another route when its own falls silent."""

import asyncio
import random
from math import inf

from facewire.transport.addresses import is_loopback, local_addresses
from facewire.transport.ice.routes import Route, Routes
from shared.clock import monotonic

CONSENT_SECONDS = 10.0
SEARCH_AFTER = 1.3
"""Seconds of silence. A working link is never quiet for more than one."""
SEARCH_SECONDS = 0.2
"""Between looks for a new address, while the link is silent. No system tells us of one."""
CHECK_SECONDS = 0.8
"""Between STUN checks of known routes, while the link is silent."""


class Roaming:
    """The call itself never restarts: DTLS and SCTP do not care which way their packets go."""

    def __init__(self, routes: Routes, addresses: list[str]) -> None:
        self._routes, self._addresses = routes, addresses
        self._is_local = all(map(is_loopback, addresses))
        self._checked: dict[Route, float] = {}
        self._next_check = 0.0

    async def run(self) -> None:
        """Until it is cancelled."""
        routes, consent_due = self._routes, _next_consent()
        while True:
            search_due = max(routes.last_heard + SEARCH_AFTER, monotonic() + SEARCH_SECONDS)
            await asyncio.sleep(min(consent_due, search_due) - monotonic())
            if monotonic() >= consent_due:
                consent_due = _next_consent()
                if route := routes.in_use:
                    routes.check(route, self._answered)
            if self._is_silent():
                await self._search(monotonic())

    def _is_silent(self) -> bool:
        return monotonic() - self._routes.last_heard > SEARCH_AFTER

    async def _search(self, now: float) -> None:
        """One check at a time, to spare a thin link. A route that is new does not wait its turn."""
        if not self._is_local:
            self._addresses = [each for each in local_addresses() if not is_loopback(each)]
            await self._routes.add_addresses(self._addresses)
        if routes := self._routes.from_addresses(self._addresses):
            route = min(routes, key=lambda each: self._checked.get(each, -inf))
            if route not in self._checked or now >= self._next_check:
                self._checked[route], self._next_check = now, now + CHECK_SECONDS
                self._routes.check(route, self._answered)

    def _answered(self, route: Route) -> None:
        if route is self._routes.in_use or self._is_silent():
            self._routes.use(route)


def _next_consent() -> float:
    return monotonic() + CONSENT_SECONDS * random.uniform(0.8, 1.2)
