"""The functions that hold a call, or show the mirror."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

from facewire.calling.options import CallOptions
from facewire.calling.plan import Plan, make_plan
from facewire.calling.runtime import CallRuntime
from facewire.files.outputs import writing
from facewire.stats import Stats
from shared.errors import FacewireError

DEFAULTS = CallOptions()


def call(invite: str | None = None, options: CallOptions = DEFAULTS) -> Stats:
    """Send and receive until we or all the others hang up. With no `invite`, open a room."""
    return run_call(make_plan(invite, options, sends=True, receives=True))


def send(invite: str | None = None, options: CallOptions = DEFAULTS) -> Stats:
    """Like `call`, but only send."""
    return run_call(make_plan(invite, options, sends=True, receives=False))


def receive(invite: str | None = None, options: CallOptions = DEFAULTS) -> Stats:
    """Like `call`, but only receive."""
    return run_call(make_plan(invite, options, sends=False, receives=True))


def mirror(options: CallOptions = DEFAULTS) -> Stats:
    """Show your own avatar until the source ends. The options of the network are not used."""
    options = replace(options, invite_file=None, texts=None)
    plan = make_plan(None, options, sends=True, receives=True)
    if plan.take_file:
        raise FacewireError("a mirror receives no bytes to keep; make a take with 'facewire track'")
    return run_call(replace(plan, is_mirror=True), lambda stats: replace(stats, people=()))


def run_call(plan: Plan, reported: Callable[[Stats], Stats] = lambda stats: stats) -> Stats:
    runtime, ended_well = CallRuntime(plan), False
    try:
        with ExitStack() as cleanup:
            runtime.set_up(cleanup)
            with suppress(KeyboardInterrupt):  # once the call is up, Ctrl-C is hanging up
                runtime.run()
        ended_well = True
    finally:
        stats = reported(runtime.stats())
        # A call that never began leaves no file to be in the way of the next try.
        if plan.stats_file and (ended_well or stats.seconds):
            with writing(plan.stats_file):
                plan.stats_file.write_text(stats.to_json(), encoding="ascii")
    return stats
