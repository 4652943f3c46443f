"""Consent checks (RFC 7675), and moving a call to another route when its own falls silent.

Either end moves when its route is silent. So that both settle on one route, the controlled end
also follows the controlling end's data.
"""

import asyncio
import random
from math import inf

from facewire.transport.addresses import is_loopback, local_addresses
from facewire.transport.ice.routes import Route, Routes, is_relayed
from shared.clock import monotonic

CONSENT_SECONDS = 10.0
SEARCH_AFTER = 1.3
"""Seconds of silence. A working link is never quiet for more than one."""
SEARCH_SECONDS = 0.2
"""Between looks for a new address, while the link is silent. No system tells us of one."""
CHECK_SECONDS = 0.8
"""Between STUN checks of known routes, while the link is silent."""
DIRECT_SECONDS = 5.0
"""After new candidates have come, how long a relayed call looks for a direct route."""


def outside_addresses() -> list[str]:
    return [each for each in local_addresses() if not is_loopback(each)]


class Roaming:
    """The call itself never restarts: DTLS and SCTP do not care which way their packets go."""

    def __init__(self, routes: Routes, addresses: list[str]) -> None:
        self._routes, self._addresses = routes, addresses
        self._is_local = all(map(is_loopback, addresses))
        self._triggered: dict[Route, float] = {}
        self._next_check = 0.0

    async def run(self) -> None:
        """Until it is cancelled."""
        routes, consent_due = self._routes, _next_consent()
        routes.on_sign_of_life = self._trigger_check
        while True:
            search_due = monotonic() + SEARCH_SECONDS
            if not self._seeks_direct():
                search_due = max(routes.silent_from + SEARCH_AFTER, search_due)
            await asyncio.sleep(min(consent_due, search_due) - monotonic())
            if monotonic() >= consent_due:
                consent_due = _next_consent()
                if route := routes.in_use:
                    routes.check(route, self._answered)
            if self._is_silent():
                await self._search()
            elif self._seeks_direct():
                known = routes.from_addresses(self._addresses)
                self._check_next([each for each in known if not is_relayed(each)])

    def _is_silent(self) -> bool:
        return monotonic() - self._routes.silent_from > SEARCH_AFTER

    def _seeks_direct(self) -> bool:
        """A relay often answers first, since a direct route opens only when both have checked."""
        return self._routes.is_relayed and monotonic() < self._routes.signalled_at + DIRECT_SECONDS

    async def _search(self) -> None:
        self._routes.take_over_checks()
        if not self._is_local:
            self._addresses = outside_addresses()
            await self._routes.add_addresses(self._addresses)
        self._check_next(self._routes.from_addresses(self._addresses))

    def _check_next(self, routes: list[Route]) -> None:
        """One check at a time, to spare a thin link. A route that is new does not wait its turn."""
        checked_at, now = self._routes.checked_at, monotonic()
        route = min(routes, key=lambda each: checked_at.get(each, -inf), default=None)
        if route and (route not in checked_at or now >= self._next_check):
            checked_at[route], self._next_check = now, now + CHECK_SECONDS
            self._routes.check(route, self._answered)

    def _trigger_check(self, route: Route, is_data: bool) -> None:
        """What came has passed their NAT, so a check that failed a moment ago may work now."""
        now = monotonic()
        self._triggered = {k: at for k, at in self._triggered.items() if now < at + CHECK_SECONDS}
        if route not in self._triggered and self._prefers(route, they_use_it=is_data):
            self._triggered[route] = self._routes.checked_at[route] = now
            self._routes.check(route, self._answered)

    def _prefers(self, route: Route, *, they_use_it: bool) -> bool:
        if self._is_silent():
            return True
        if self._routes.is_controlling:
            return self._seeks_direct() and not is_relayed(route)
        return they_use_it

    def _answered(self, route: Route) -> None:
        routes = self._routes
        if route is routes.in_use or self._prefers(route, they_use_it=route is routes.theirs):
            routes.use(route)


def _next_consent() -> float:
    return monotonic() + CONSENT_SECONDS * random.uniform(0.8, 1.2)
