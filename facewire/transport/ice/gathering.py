"""Gathering ICE candidates from STUN and TURN servers, and saying why none worked."""

import asyncio
import ssl
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace

from aioice import stun

from facewire.transport import tls
from protocol.signalling.ice_servers import IceServer
from shared.clock import monotonic

LONGEST_SECONDS = 8.0
UDP_SECONDS = 1.5
"""How long UDP has to answer before TCP is tried, and before a relay alone will do."""
UNAUTHORISED = 401


@dataclass
class CandidateGatherer:
    """It remembers how each server last answered, to explain a failure."""

    asked: Sequence[IceServer] = ()
    reflected: bool = False
    relayed: bool = False
    refused: list[IceServer] = field(default_factory=list)
    bytes_in: int = 0
    """From the servers, and so no sign of the other machine."""
    untrusted: str = ""
    """What to tell the user, if a relay's certificate was not trusted."""

    async def gather(
        self,
        reflect: Callable[[IceServer], Awaitable[None]],
        relay: Callable[[IceServer], Awaitable[None]],
    ) -> None:
        """TCP is tried only if UDP is slow to answer, since each relay holds a port there."""
        self.reflected, self.relayed, self.refused = False, False, []
        relays = [each for each in self.asked if each.relays]
        by_udp = [each for each in relays if each.transport != "tcp"]
        by_tcp = [replace(each, transport="tcp") for each in relays if each.transport != "udp"]
        reflectors = [each for each in self.asked if not each.relays] or by_udp

        async def reflecting(server: IceServer) -> None:
            await reflect(server)
            self.reflected = True

        async def relaying(server: IceServer) -> None:
            if server.transport == "tcp" and by_udp:
                await asyncio.sleep(UDP_SECONDS)
            try:
                await relay(server)
            except stun.TransactionFailed as error:
                if error.response.error_code == UNAUTHORISED:
                    self.refused.append(server)
                raise
            except ssl.SSLCertVerificationError as error:
                self.untrusted = tls.not_trusted(str(server), error)
                raise
            self.relayed = True

        began, deadline = monotonic(), monotonic() + LONGEST_SECONDS
        tasks = [asyncio.create_task(reflecting(each)) for each in reflectors]
        tasks += [asyncio.create_task(relaying(each)) for each in (*by_udp, *by_tcp)]
        try:
            while pending := [task for task in tasks if not task.done()]:
                if (self.reflected or not reflectors) and (self.relayed or not relays):
                    break
                if self.relayed:
                    deadline = min(deadline, began + UDP_SECONDS)
                if (left := deadline - monotonic()) <= 0:
                    break
                await asyncio.wait(pending, timeout=left, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def why_none_worked(self) -> str:
        step = "reached the room but not the other machine"
        relay = next((each for each in self.asked if each.relays), None)
        if not self.asked:
            return (
                f"{step}; UDP must pass between the two, so check firewalls, "
                "and across routers give both ends --stun or --turn"
            )
        if self.refused and not self.relayed:
            return (
                f"{step}, and {self.refused[0]} refused our sign-in; check its password or secret"
            )
        if self.untrusted and not self.relayed:
            return f"{step}, and {self.untrusted}"
        if relay and not self.relayed:
            return f"{step}, and {relay} gave no relay; check its address, ports and firewall"
        if relay:
            return (
                f"{step}, even through {relay}; check that its relay ports are open, and that "
                "the other side can reach it too"
            )
        if not self.reflected:
            return (
                f"{step}, and {self.asked[0]} does not answer; check its address, "
                "or if UDP is blocked here, use --turn, which falls back to TCP"
            )
        return f"{step}: STUN works here, but the routers allow no direct way; use --turn"
