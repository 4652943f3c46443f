"""The commands that show and change what is kept between calls: settings and avatars."""

import re
from datetime import datetime
from typing import Annotated

from typer import Argument, Option

from facewire.calling.options import STORED_SETTINGS
from facewire.cli.options import Models
from facewire.cli.terminal import tell
from shared.errors import FacewireError, printable

SHOWN_DIGITS = 8
*_OTHER_KEYS, _LAST_KEY = STORED_SETTINGS


def config(
    key: Annotated[str | None, Argument(help=f"{', '.join(_OTHER_KEYS)} or {_LAST_KEY}.")] = None,
    value: Annotated[str | None, Argument(help="Its new value; 'none' forgets it.")] = None,
) -> None:
    """Show the settings that calls remember, or set one."""
    from facewire.files.config import Config, config_file
    from facewire.settings import check_choice
    from protocol.control import plain_name

    settings = Config()
    if key is not None:
        check_choice("setting", key, STORED_SETTINGS)
        if value is not None:
            settings.set(key, value)
            tell(f"Saved in {config_file()}.")
            return
    for name in [key] if key else STORED_SETTINGS:
        if (kept := settings.or_remembered(name, None)) is not None:
            shown = re.sub(r":[^:,]*@", ":***@", kept) if name == "turn" else plain_name(kept)
            print(printable(shown if key else f"{name} = {shown}", 1000))
    if key is None:
        tell(f"Settings are kept in {config_file()}.")


def avatars(
    forget: Annotated[
        str | None,
        Option(metavar="ID", help="Delete one from the list, or: me, peers, models, all."),
    ] = None,
    add: Annotated[
        str | None, Option(metavar="FILE", help="Keep a VRM or glTF model that someone wears.")
    ] = None,
    models: Models = None,
) -> None:
    """List the avatars that calls have remembered, or forget some."""
    from facewire.files.avatars import AvatarCache, ModelCache, data_folder

    if add is not None:
        from facewire.characters import open_model
        from facewire.settings import as_path

        open_model(as_path(add), models)
    own, peers = AvatarCache.own(), AvatarCache.peers()
    caches = {
        "me": own.textures.files() + own.files(),
        "peers": peers.textures.files() + peers.files(),
        "models": ModelCache().files(),
    }
    kept = [(owner, path) for owner, paths in caches.items() for path in paths]
    if forget is None:
        for owner, path in kept:
            status = path.stat()
            used = datetime.fromtimestamp(status.st_mtime).strftime("%Y-%m-%d %H:%M")
            print(f"{path.stem[:SHOWN_DIGITS]}  {owner:6}  {used}  {status.st_size:7,} bytes")
        tell(f"{len(kept)} avatars are kept in {data_folder()}.")
        return
    if forget in ("all", *caches):
        to_delete = [path for owner, path in kept if forget in ("all", owner)]
    else:
        to_delete = [path for _, path in kept if path.stem.startswith(forget.lower())]
        if len(forget) < SHOWN_DIGITS or not to_delete:
            raise FacewireError(
                f"no avatar is kept as '{forget}'; give an ID that 'facewire avatars' lists, "
                "or me, peers, models or all"
            )
    for path in to_delete:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise FacewireError(
                f"cannot delete {path} ({error.strerror}); check its rights"
            ) from error
    tell(f"Forgot {len(to_delete)}. Those whom you called may still have yours.")
