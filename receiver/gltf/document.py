"""A glTF file's JSON and buffers. Nothing here opens a file, and all sizes are checked first."""

import base64
import json
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pygltflib

from shared.errors import printable

MOST_BYTES = 128 << 20
MOST_VALUES = 1_000_000
"""In the JSON."""
MOST_ENTRIES = 6_000
"""Nodes, materials, accessors and the like that are parsed."""
KNOWN_EXTENSIONS = {
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_texture_transform",
    "VRM",
    "VRMC_materials_mtoon",
    "VRMC_vrm",
}
HEADER, CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")
MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"
_CLASSES = {
    "accessors": pygltflib.Accessor,
    "bufferViews": pygltflib.BufferView,
    "buffers": pygltflib.Buffer,
    "images": pygltflib.Image,
    "materials": pygltflib.Material,
    "meshes": pygltflib.Mesh,
    "nodes": pygltflib.Node,
    "samplers": pygltflib.Sampler,
    "scenes": pygltflib.Scene,
    "skins": pygltflib.Skin,
    "textures": pygltflib.Texture,
}
_COMMON: dict[str, type] = {"byteOffset": int, "name": str, "extensions": dict}
_PLAIN_FIELDS = {
    "accessors": _COMMON
    | dict.fromkeys(("bufferView", "componentType", "count"), int)
    | {"normalized": bool, "type": str, "min": list, "max": list},
    "bufferViews": _COMMON | dict.fromkeys(("buffer", "byteLength", "byteStride", "target"), int),
}


class ModelError(Exception):
    """The message gives the cause and the cure, and refers to the file as "it"."""


def malformed(what: str) -> ModelError:
    return ModelError(f"it is malformed ({what}); export or download it again")


def too_large(what: str) -> ModelError:
    return ModelError(f"it has over {what}; simplify it, for example with gltfpack")


@contextmanager
def reading() -> Iterator[None]:
    """Reports as malformed the errors that a wrong value anywhere in the JSON can raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise malformed("a value is missing, or of the wrong kind") from error
    except RecursionError as error:
        raise malformed("its JSON is nested too deeply") from error


class Document:
    def __init__(self, data: bytes) -> None:
        if len(data) > MOST_BYTES:
            raise too_large(f"{MOST_BYTES >> 20} MB")
        text, self._binary = _split(data) if data[:4] == MAGIC else (data, None)
        if sum(text.count(mark) for mark in (b",", b"[", b"{")) > MOST_VALUES:
            raise too_large(f"{MOST_VALUES:,} values in its JSON")
        try:
            self.json: dict[str, Any] = json.loads(text.rstrip(b"\0") if self._binary else text)
            version = str(self.json["asset"]["version"])
        except (ValueError, LookupError, TypeError) as error:
            raise ModelError(
                "it is not glTF, or is cut short; export it as .glb or .vrm"
            ) from error
        if not version.startswith("2."):
            raise ModelError(f"it is glTF {printable(version, 10)}; export it as glTF 2.0")
        for name in self.json.get("extensionsRequired") or ():
            if name not in KNOWN_EXTENSIONS:
                raise ModelError(
                    f"it needs the extension {printable(name, 60)}, which facewire lacks; "
                    "export it without that"
                )
        for entry in (*self.json.get("buffers", ()), *self.json.get("images", ())):
            if not (uri := entry.get("uri") or "data:").startswith("data:"):
                raise ModelError(
                    f"it points to '{printable(uri, 60)}', and facewire opens nothing for a model; "
                    "export it as one .glb file"
                )
        self._entries: dict[tuple[str, int], Any] = {}
        self._buffers: dict[int, memoryview] = {}

    def count(self, kind: str) -> int:
        return len(self.json.get(kind, ()))

    def number(self, kind: str, number: Any) -> int:
        if type(number) is not int or not 0 <= number < self.count(kind):
            raise malformed(f"it refers to one of its {kind} that is not there")
        return number

    def entry(self, kind: str, number: Any) -> Any:
        """Parsed when first wanted: a character's unused morph targets would take seconds."""
        if (key := (kind, self.number(kind, number))) not in self._entries:
            if len(self._entries) >= MOST_ENTRIES:
                raise too_large(f"{MOST_ENTRIES:,} nodes, materials and arrays in use")
            self._entries[key] = _parsed(kind, self.json[kind][number])
        return self._entries[key]

    def extension(self, name: str) -> dict[str, Any]:
        return dict(self.json.get("extensions", {}).get(name, {}))

    def stored(self, buffer: Any, start: Any, length: Any) -> memoryview:
        if self.number("buffers", buffer) not in self._buffers:
            uri = self.entry("buffers", buffer).uri
            self._buffers[buffer] = embedded(uri) if uri else self._binary or memoryview(b"")
        if not 0 <= start <= start + length <= len(self._buffers[buffer]):
            raise malformed("a view lies outside its buffer")
        return self._buffers[buffer][start : start + length]


def embedded(uri: str) -> memoryview:
    return memoryview(base64.b64decode(uri.partition(";base64,")[2]))


def _parsed(kind: str, entry: dict[str, Any]) -> Any:
    """`from_dict` takes a millisecond, and most of a model's entries have nothing to convert."""
    plain = _PLAIN_FIELDS.get(kind, {})
    if all(type(value) is plain.get(name) for name, value in entry.items()):
        return _CLASSES[kind](**entry)
    return _CLASSES[kind].from_dict(entry)


def _split(data: bytes) -> tuple[bytes, memoryview | None]:
    """pygltflib's own reader takes a file that was cut short for a whole one."""
    cut_short = ModelError("it is cut short; export or download it again")
    if len(data) < HEADER.size + CHUNK.size:
        raise cut_short
    _, version, end = HEADER.unpack_from(data)
    if version != 2:
        raise ModelError(f"it is glTF {version}; export it as glTF 2.0")
    if end > len(data):
        raise cut_short
    chunks, start = {}, HEADER.size
    for _ in range(2):
        if start + CHUNK.size <= end:
            length, kind = CHUNK.unpack_from(data, start)
            if (start := start + CHUNK.size + length) > end:
                raise cut_short
            chunks[kind] = memoryview(data)[start - length : start]
    return bytes(chunks.get(JSON_CHUNK, b"")), chunks.get(BINARY_CHUNK)
