"""Imports and compiles what a sender needs, before its command line is known."""


def preload_sender() -> None:
    """Not in a `__main__` module, whose imports facewire.name_clashes cannot redirect."""
    import facewire.calling.live
    import facewire.calling.network.thread  # noqa: F401
    import sender.enrolment.enroller
    import sender.picture.live_picture
    import sender.trackers.webcam.tracker  # noqa: F401
    from shared.warp.raster import warm_up

    warm_up()
