"""A call over a modelled link, in simulated time: what the far end would have seen and heard."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count

from facewire.avatar_source import AvatarSource
from facewire.calling.controls import Controls
from facewire.calling.display import Display
from facewire.calling.network.hello import session_config
from facewire.calling.network.storage import CallStorage
from facewire.calling.options import CallOptions
from facewire.calling.plan import make_plan
from facewire.calling.receiving.participants import Participants
from facewire.calling.sending.inputs import feed_for
from facewire.files.outputs import writing
from facewire.jobs.tracking import wanted_frames
from facewire.settings import DEFAULT_SIZE, PathLike
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import SimulatedEnd, SimulatedNetwork
from facewire.simulation.sender import SimulatedSender
from facewire.stats import Stats
from facewire.transport.link_model import DOWNLINKS, Link
from facewire.wearing import ME
from protocol.avatar.views import Avatar
from shared.errors import FacewireError

DRAWING_SECONDS = 0.01
"""From a picture's instant until it is drawn."""
LIVE_SECONDS = 10.0
"""Of a camera or a stream, unless `seconds` says otherwise."""


def simulate_call(
    source: PathLike | int,
    output: PathLike,
    *,
    link: str | None = None,
    bitrate: float | None = None,
    prefer: str | None = None,
    seed: int = 0,
    stats: PathLike | None = None,
    codec: str = "compact",
    avatar: PathLike = ME,
    picture: str = "live",
    tracker: str = "auto",
    models: PathLike | None = None,
    size: tuple[int, int] = DEFAULT_SIZE,
    fps: float | None = None,
    seconds: float | None = None,
    mute: bool = False,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Stats:
    """Send `source` in a first call, and record the far end. Gives the far end's figures."""
    if seed < 0:
        raise FacewireError(f"--seed {seed} is negative; give 0 or more")
    options = CallOptions(
        source=source,
        record=output,
        link=link,
        bitrate=bitrate,
        prefer=prefer,
        stats=stats,
        codec=codec,
        avatar=avatar,
        picture=picture,
        tracker=tracker,
        models=models,
        size=size,
        fps=fps,
        seconds=seconds,
        mute=mute,
        force=force,
        headless=True,
        # The same seed must give the same bytes on a machine with a GPU.
        renderer="software",
    )
    both = make_plan(None, options, sends=True, receives=True)
    sending = replace(both, receives=False, take_file=None)
    # A model or a built-in avatar is only named, and the far end is taken to have it.
    named = ME if isinstance(both.avatar, Avatar) else both.avatar
    receiving = replace(both, sends=False, avatar=named)
    loop, participants = EventQueue(), Participants()
    with ExitStack() as cleanup:
        feed = cleanup.enter_context(closing(feed_for(options)))
        frames = wanted_frames(feed, fps, seconds or (LIVE_SECONDS if feed.live else None))
        sounds = None if mute else feed.sounds()
        avatar_source = AvatarSource(sending.avatar, feed, models, live=both.is_live)
        sender = SimulatedSender(loop, frames, sounds, avatar_source)
        display = Display(
            receiving,
            participants,
            Controls(),
            cleanup,
            lean=True,
            clock=lambda: loop.time() + DRAWING_SECONDS,
        )
        storage = cleanup.enter_context(closing(CallStorage(receiving, None)))
        speaks, live = sounds is not None, avatar_source.can_be_live
        ours = session_config(sending, avatar_source.appearance, speaks=speaks, live=live)
        up, down = both.link or Link(), Link() if link is None else DOWNLINKS[link]
        network = SimulatedNetwork(
            loop,
            SimulatedEnd(session_config(receiving), down, participants.handle, storage),
            SimulatedEnd(ours, up, sender.handle),
            seed,
        )
        sender.start(network.drivers[1].submit)
        for now in (tick / display.fps for tick in count()):
            loop.run_until(now)
            if participants.present and participants.present[0].has_gone(now):
                break
            display.refresh(now)
            if progress:
                progress(sender.frames_played, sender.share_done)
    figures = participants.stats(0)
    if both.stats_file:
        with writing(both.stats_file):
            both.stats_file.write_text(figures.to_json(), encoding="ascii")
    return figures
