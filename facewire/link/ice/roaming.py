"""Keeping a route to the other end through silence and changes of address."""

import random
from math import inf

from facewire.link.addresses import is_loopback, local_addresses
from facewire.link.ice.routes import Route, Routes
from shared.clock import monotonic

CONSENT_SECONDS = 10.0
SEARCH_AFTER = 1.3
"""Seconds of silence. A working link is never quiet for more than one."""
LOOK_SECONDS, CHECK_SECONDS = 0.2, 0.8


class Roaming:
    """The call itself never restarts: DTLS and SCTP do not care which way their packets go."""

    def __init__(self, routes: Routes, addresses: list[str]) -> None:
        self._routes, self._addresses = routes, addresses
        self._stays = all(map(is_loopback, addresses))
        self._checked: dict[Route, float] = {}
        self._heard, self._heard_at = 0, monotonic()
        self._next_look = self._next_check = 0.0
        self._next_consent: float | None = None

    def silence(self) -> float:
        """Seconds since the other end was heard on the route in use."""
        if (heard := self._routes.datagrams_heard) != self._heard:
            self._heard, self._heard_at = heard, monotonic()
        return monotonic() - self._heard_at

    async def tend(self) -> None:
        """Call it often."""
        now = monotonic()
        if self._next_consent is None or now >= self._next_consent:
            if self._next_consent and (route := self._routes.in_use):
                self._routes.check(route, self._answered)
            self._next_consent = now + CONSENT_SECONDS * random.uniform(0.8, 1.2)
        if self.silence() > SEARCH_AFTER and now >= self._next_look:
            self._next_look = now + LOOK_SECONDS
            await self._search(now)

    async def _search(self, now: float) -> None:
        """One check at a time, to spare a thin link. A route that is new does not wait its turn."""
        if not self._stays:
            self._addresses = [each for each in local_addresses() if not is_loopback(each)]
            await self._routes.add_addresses(self._addresses)
        if routes := self._routes.from_addresses(self._addresses):
            route = min(routes, key=lambda each: self._checked.get(each, -inf))
            if route not in self._checked or now >= self._next_check:
                self._checked[route], self._next_check = now, now + CHECK_SECONDS
                self._routes.check(route, self._answered)

    def _answered(self, route: Route) -> None:
        if route is not self._routes.in_use:
            if self.silence() <= SEARCH_AFTER:
                return
            self._routes.use(route)
        self._heard_at = monotonic()
