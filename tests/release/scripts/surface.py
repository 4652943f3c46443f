"""Prints the public surface of whichever facewire this Python imports, as {subject: {fact: value}}.

    surface.py TAKE MODULE:NAME...

It runs under the release too, so it uses no private name of ours. Each fact is something that a
user may rely on, so that a compatible change only adds facts. Three hold lists that may change:
`names` may grow, `order` may grow if the old ones keep their order, and `required` may shrink.
"""

import dataclasses
import inspect
import io
import json
import re
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stdout, suppress
from http.client import HTTPConnection
from importlib import import_module
from pathlib import Path
from queue import Queue
from threading import Event
from typing import get_args, get_origin
from unittest.mock import patch

import numpy as np
import typer
from websockets.exceptions import InvalidHandshake
from websockets.sync.client import connect

import facewire

PAGES = "/healthz", "/health", "/metrics", "/behind/a/proxy/healthz", "/metrics?any"
WEBSOCKETS = "/", "/any/path"


def shown(value):
    """Without anything that a compatible release may change, such as a module or a new field."""
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    if dataclasses.is_dataclass(value):
        pairs = ((field, shown(getattr(value, field.name))) for field in dataclasses.fields(value))
        given = [f"{field.name}={text}" for field, text in pairs if text != default_of(field)]
        return f"{type(value).__name__}({', '.join(given)})"
    return "a function" if callable(value) else repr(value)


def default_of(field):
    if field.default_factory is not dataclasses.MISSING:
        return shown(field.default_factory())
    return None if field.default is dataclasses.MISSING else shown(field.default)


def signature(subject, function, defaults=None):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    required = [p.name for p in named if p.default is p.empty]
    yield f"{subject}()", {"order": [p.name for p in parameters], "required": required}
    for place, parameter in enumerate(parameters):
        facts = {}
        if parameter.kind <= parameter.VAR_POSITIONAL:
            facts["position"] = place
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            facts["keyword"] = parameter.name
        if parameter.default is not parameter.empty:
            facts["default"] = (defaults or {}).get(parameter.name) or shown(parameter.default)
        yield f"{subject}({parameter.name})", facts


def class_facts(subject, cls):
    members = {}
    for base in reversed(cls.__mro__):
        if base.__module__ not in sys.stdlib_module_names:
            members |= dict.fromkeys(inspect.get_annotations(base)) | vars(base)
    bases = [each.__name__ for each in cls.__mro__ if issubclass(each, BaseException)]
    yield subject, {"kind": "class", "required": sorted(getattr(cls, "__abstractmethods__", ()))}
    if bases:
        yield f"{subject} as an exception", {"names": bases}
    if dataclasses.is_dataclass(cls):
        fields = dataclasses.fields(cls)
        facts = {"order": [each.name for each in fields], "frozen": cls.__dataclass_params__.frozen}
        yield f"{subject} as a dataclass", facts
        yield from signature(subject, cls, {each.name: default_of(each) for each in fields})
    elif "__init__" in members:
        yield from signature(subject, cls)
    for name in sorted(name for name in members if not name.startswith("_")):
        is_method = inspect.isroutine(members[name]) and callable(getattr(cls, name))
        yield f"{subject}.{name}", {"kind": "method" if is_method else "attribute"}
        if is_method:
            yield from signature(f"{subject}.{name}", getattr(cls, name))


def python_names(imports):
    yield "facewire.__all__", {"names": facewire.__all__}
    for module, name in [("facewire", name) for name in facewire.__all__] + imports:
        subject = f"{module}.{name}"
        try:
            value = getattr(import_module(module), name)
        except (ImportError, AttributeError):
            continue
        if inspect.isclass(value):
            yield from class_facts(subject, value)
        elif callable(value):
            yield subject, {"kind": "function"}
            yield from signature(subject, value)
        elif isinstance(value, dict):
            yield subject, {"kind": "dict", "names": list(value)}
        elif isinstance(value, tuple):  # people index arrays by these
            yield subject, {f"item {place}": shown(each) for place, each in enumerate(value)}
        else:
            yield subject, {"value": shown(value)}


def run_program(*arguments):
    argv = ["facewire", *map(str, arguments)]
    with (
        patch.object(sys, "argv", argv),
        redirect_stdout(io.StringIO()) as out,
        suppress(SystemExit),
    ):
        runpy.run_module("facewire", run_name="__main__")
    return out.getvalue()


def command_line():
    """From the parser that the program calls, because --help hides some options."""
    with patch.object(typer.Typer, "__call__", autospec=True, return_value=0) as called:
        run_program()
    return command_facts("facewire", typer.main.get_command(called.call_args.args[0]))


def command_facts(subject, command):
    required, arguments = [], 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            # Neither its name nor whether it takes several words matters to an old command line.
            spellings = [f"argument {(arguments := arguments + 1)}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        required += spellings[-1:] * parameter.required
        kind = parameter.type_descriptor.annotation
        kind = get_args(kind)[0] if get_origin(kind) is list else kind
        facts = {"type": "text" if kind in (str, Path) else getattr(kind, "__name__", str(kind))}
        if not parameter.required:
            facts["default"] = shown(None if parameter.default in ((), []) else parameter.default)
        if parameter.envvar:
            facts["environment variable"] = parameter.envvar
        if parameter.multiple:
            facts["repetition"] = "allowed"
        for spelling in spellings:
            yield f"`{subject}` {spelling}", facts
    yield f"`{subject}`", {"required": required}
    for name, each in getattr(command, "commands", {}).items():
        yield from command_facts(f"{subject} {name}", each)


def outputs(take):
    yield "the JSON of --stats", {"names": [*json.loads(run_program("measure", take, "--json"))]}
    for kind in ("measurements", "livelink"):
        facewire.track(take, path := Path(f"{kind}.csv"), format=kind, force=True)
        yield f"the {kind} CSV", {"order": path.read_text().partition("\n")[0].split(",")}


def routes():
    urls, stop = Queue(), Event()
    with ThreadPoolExecutor() as pool:
        serving = pool.submit(facewire.serve, "127.0.0.1", 0, on_ready=urls.put, stop=stop)
        serving.add_done_callback(lambda _: urls.put(None))
        try:
            url = urls.get()
            return list(_answers(url.removeprefix("ws://").rstrip("/"))) if url else []
        finally:
            stop.set()


def _answers(address):
    for path in PAGES:
        with closing(HTTPConnection(address, timeout=60)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            text = response.read().decode()
        facts = {"status": response.status, "type": response.headers.get_content_type()}
        if "metrics" in path:
            facts["names"] = re.findall(r"^# TYPE (facewire_.*)$", text, re.M)
        else:
            facts["text"] = text
        yield f"the server's GET {path}", facts
    for path in WEBSOCKETS:
        with suppress(InvalidHandshake), connect(f"ws://{address}{path}", proxy=None):
            yield f"the server's WebSocket at {path}", {}


if __name__ == "__main__":
    take, *imports = sys.argv[1:]
    names = python_names([each.split(":") for each in imports])
    facts = dict([*names, *routes(), *command_line(), *outputs(take)])
    print(json.dumps(dict(sorted(facts.items()))))
