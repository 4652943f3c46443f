"""The live outputs that the options ask for, fed as one."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from facewire.calling.options import CallOptions
from facewire.calling.plan import Plan
from facewire.settings import VMC_PORT, VMC_SHAPES, check_choice, vmc_address
from receiver.outputs.live.output import Instant, Output, OutputFormat
from receiver.outputs.live.recorder import Recorder
from shared.lazy import resolve_name

if TYPE_CHECKING:
    from receiver.outputs.window import CallWindow

log = logging.getLogger("facewire")

DEFAULT_FPS = 30.0
OUTPUTS: dict[str, Callable[[OutputFormat, CallOptions], Output]] = {
    "virtual-camera": lambda canvas, o: _made(
        "virtual_camera:VirtualCamera", canvas, o.virtual_device
    ),
    "mjpeg": lambda canvas, o: _made("mjpeg:MjpegServer", canvas, o.mjpeg or 0),
    "vmc": lambda _, o: _made(
        "vmc:VmcSender", vmc_address(o.vmc or str(VMC_PORT)), VMC_SHAPES[o.vmc_shapes]
    ),
}
"""Those that feed another program, by the names that --to knows."""


def _made(name: str, *arguments: object) -> Output:
    """Imported only when wanted."""
    make: Callable[..., Output] = resolve_name(f"receiver.outputs.live.{name}")
    return make(*arguments)


def asked_outputs(options: CallOptions) -> list[str]:
    """By --to, or by an option of an output's own."""
    named = [check_choice("output", name, OUTPUTS) for name in options.to]
    own = {name: getattr(options, name.replace("-", "_"), None) for name in OUTPUTS}
    return [
        name
        for name, value in own.items()
        if name in named or not (value is None or value is False)
    ]


def only_records(plan: Plan) -> bool:
    """Whether this end does nothing but record, so that it may as well leave if that fails."""
    return not plan.sends and plan.options.headless and not asked_outputs(plan.options)


class Outlets:
    def __init__(self, plan: Plan, cleanup: ExitStack) -> None:
        """Make it once the source is open, or our virtual camera might be taken for the source."""
        options = plan.options
        self.canvas = canvas = OutputFormat(
            options.size, options.fps or DEFAULT_FPS, options.transparent
        )
        self._outputs = [
            cleanup.enter_context(closing(OUTPUTS[name](canvas, options)))
            for name in asked_outputs(options)
        ]
        if plan.video_file:
            recorder = Recorder(canvas, plan.video_file, defer_errors=not only_records(plan))
            self._outputs.append(cleanup.enter_context(closing(recorder)))
        for output in self._outputs:
            if output.notice:
                log.info("%s", output.notice)
        self.window = None if options.headless else _open_window(options.size, cleanup)

    @property
    def has_outputs(self) -> bool:
        """The window apart."""
        return bool(self._outputs)

    def show(self, instant: Instant) -> None:
        for output in self._outputs:
            output.show(instant)


def _open_window(size: tuple[int, int], cleanup: ExitStack) -> "CallWindow | None":
    from receiver.outputs import window

    if not window.display_available():
        log.warning("There is no display, so this runs as with --headless.")
        return None
    return cleanup.enter_context(closing(window.CallWindow(size, has_buttons=True)))
