"""Everyone else in a call, as they come and go."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from threading import Event, Lock

from facewire.calling.company.person import Person
from facewire.calling.company.takes import CallTakes
from facewire.calling.plan import Plan
from facewire.files.outputs import write_atomically
from facewire.link.addresses import is_loopback
from facewire.link.peer import Peer
from facewire.link.rooms.party import Roles, RoomSays
from facewire.link.wire import Uplink, Wire
from facewire.settings import LOWEST_BITRATE
from facewire.stats import Stats, together
from protocol.avatar.views import Avatar
from protocol.avatar.worn import Worn
from protocol.control import VERSIONS, Hello
from protocol.rooms.ice_servers import IceServer
from protocol.stream import CODECS
from protocol.voice.codecs import available_codecs
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

CROWD = 4
LISTENING_SHARE = 0.6
"""Of the cap, for one to whom we send only acknowledgements, where one who sees us has 1."""


class Company:
    """A room's `Party`. It lives on the network thread; any thread may read `people`."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.uplink = plan, Uplink(plan.options.bitrate, plan.link)
        self.roles = Roles(plan.sends, plan.receives)
        self._hello = Hello(
            VERSIONS,
            CODECS,
            *self.roles,
            bundles=True,
            voices=available_codecs(),
            serves=plan.invitation is None and not plan.servers,
            name=plan.options.name or "",
        )
        self._avatar: Avatar | None = None
        self._weights: dict[Peer, float] = {}
        self._numbers, self.takes = count(1), CallTakes(plan)
        self._past: list[Stats] = []
        self._changing, self.hang_up = Lock(), Event()
        self.people: tuple[Person, ...] = ()
        self.output_delay: float | None = None
        self.began: float | None = None
        """When the first connection opened."""
        self._live_since: float | None = None
        self._last_left = 0.0

    @property
    def live_since(self) -> float | None:
        if self._live_since is None:
            times = [each.talk.live_since for each in self.people if each.talk.live_since]
            self._live_since = min(times, default=None)
        return self._live_since

    def promise_voice(self) -> None:
        """Before the call."""
        self._hello = replace(self._hello, speaks=True)

    def wear(self, worn: Worn) -> None:
        """From any thread. The first time must be before the call."""
        with self._changing:
            self._hello = self._hello.wearing(worn)
            if isinstance(worn, Avatar):
                self._avatar = worn
                for person in self.people:
                    person.talk.exchange.wear(worn)

    def announce(self, invitation: str) -> None:
        plan = self._plan
        if plan.invite_file:
            write_atomically(plan.invite_file, f"{invitation}\n".encode())
        if plan.invitation:
            return
        if plan.servers and is_loopback(plan.servers[0].host):
            log.warning(
                "This invitation names a loopback address, so it works on this machine only."
            )
        if plan.options.on_invite:
            plan.options.on_invite(invitation)

    def new_peer(self, addresses: list[str], lent: Sequence[IceServer] = ()) -> Peer:
        """Servers that the user named take the place of those of their kind that a room lends."""
        own = self._plan.ice_servers
        lent = [each for each in lent if all(each.relays != ours.relays for ours in own)]
        return Peer(addresses, Wire(self.uplink), [*own, *lent])

    def make_room(self, peer: Peer, theirs: Roles) -> None:
        self.share_cap()
        weight = 1.0 if self.roles.sends and theirs.receives else LISTENING_SHARE
        cap, needed = self.uplink.cap, LOWEST_BITRATE * (weight + sum(self._weights.values()))
        if cap and cap < needed:
            raise FacewireError(
                f"a call with {len(self._weights) + 1} others does not fit in {cap:,.0f} bit/s; "
                f"give --bitrate {needed:.0f} or more"
            )
        self._weights[peer] = weight
        self.share_cap()
        if cap and len(self._weights) > 1:
            log.info("--bitrate is now shared by %d links.", len(self._weights))

    def share_cap(self) -> None:
        """Call it often, so that the share of one who has gone is not left unused."""
        self._weights = {peer: each for peer, each in self._weights.items() if not peer.has_closed}
        if cap := self.uplink.cap:
            for peer, weight in self._weights.items():
                peer.wire.cap = cap * weight / sum(self._weights.values())

    def count_crowd(self) -> None:
        """Call it often."""
        talks = [each.talk for each in self.people if each.talk.theirs and not each.talk.ended]
        shown = sum(bool(talk.theirs and talk.theirs.sends) for talk in talks) * self.roles.receives
        for talk in talks:
            talk.set_crowded(shown >= CROWD)

    async def hold(self, peer: Peer, theirs: Roles, room_says: RoomSays) -> None:
        take = self.takes.open_next() if theirs.sends else None
        with self._changing:
            person = Person(
                self._plan, peer, self._hello, next(self._numbers), take, self.output_delay
            )
            if self._avatar:
                person.talk.exchange.wear(self._avatar)
            self.people, self.began = (*self.people, person), self.began or monotonic()
        await person.talk.hold(room_says, self.hang_up)

    def see_off(self) -> None:
        """From the thread that draws. The last to go stays, for the figures and the picture."""
        for person in self.people:
            if person.has_gone and len(self.people) > 1 and self.live_since:
                self._past.append(person.meter.stats(0))
                self._last_left = max(self._last_left, person.talk.ended or 0.0)
                with self._changing:
                    self.people = tuple(each for each in self.people if each is not person)

    def stats(self, skipped: int) -> Stats:
        present = [each.meter.stats(skipped * (n == 0)) for n, each in enumerate(self.people)]
        ends = [self._last_left, *(each.talk.ended or monotonic() for each in self.people)]
        seconds = max(ends) - (self.live_since or self.began or 0.0)
        return together([*self._past, *present], max(seconds, 1e-3))

    def status(self) -> list[str]:
        """The rates or the trouble, and then any notes."""
        people = [each for each in self.people if each.talk.theirs]
        if not people:
            return []
        if len(people) == 1:
            meter = people[0].meter
            return [trouble] if (trouble := meter.trouble()) else meter.live_figures()
        for person in people:
            person.meter.live_figures()
        out, into = map(sum, zip(*(each.meter.wire_rates for each in people), strict=True))
        cut_off = [f"{each.name} is cut off" for each in people if each.talk.vigil.is_cut_off]
        return [f"{len(people)} others, out {out:.1f} kbit/s, in {into:.1f}", *cut_off]
