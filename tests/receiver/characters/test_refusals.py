import base64
import json
import random
import struct
import zlib
from contextlib import suppress
from copy import deepcopy

import numpy as np
import pytest

from receiver.gltf.document import Document, ModelError
from receiver.gltf.licence import read_licence
from tests.made_up import GAPE
from tests.made_up_models import robot, vrm0, vrm1

ODD_VALUES = None, -1, 0, 3, 10**12, 1e308, float("nan"), "x", [], {}, [[]], True, [0, 0, 0, 0]


def changed(path, value, file=None):
    file = file or robot(compressed=True)
    holder = file.json = deepcopy(file.json)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return file


@pytest.mark.parametrize(
    ("path", "value", "saying"),
    [
        (["extensionsRequired"], ["KHR_draco_mesh_compression"], "KHR_draco_mesh_compression"),
        (["images", 0, "uri"], "skin.png", "opens nothing"),
        (["images", 0, "uri"], "http://localhost/\x1b[2J", r"localhost/\?\[2J"),
        (["buffers"], [{"uri": "../robot.bin", "byteLength": 1}], "opens nothing"),
        (["asset", "version"], "1.0", "glTF 1.0"),
        (["nodes", 1, "children"], [0], "tree"),
        (["nodes", 7, "mesh"], -1, "not there"),
        (["nodes"], [{}] * 3001, "3,000 nodes"),
        (["meshes", 0, "primitives"], [], "no triangles"),
        (["accessors", 1, "count"], 10**9, "400 MB"),
        (["accessors", 1, "count"], 5, "longer than its view"),
        (["accessors", 5, "count"], 10**7, "500,000 triangles"),
        (["bufferViews", 0, "extensions", "EXT_meshopt_compression", "byteLength"], 40, "damaged"),
        (
            ["bufferViews", 0, "extensions", "EXT_meshopt_compression", "byteStride"],
            3,
            "impossible",
        ),
        (["images", 0, "bufferView"], 2, "not PNG"),
        (["extras"], [0] * 1_000_000, "values"),
    ],
)
def test_a_refusal_names_its_cause(load, path, value, saying):
    with pytest.raises(ModelError, match=saying):
        load(changed(path, value))


def test_a_huge_texture_is_refused_by_its_header(load):
    file = robot()
    start = file.binary.index(b"IHDR")
    header = b"IHDR" + struct.pack(">II", 9000, 9000) + file.binary[start + 12 : start + 17]
    header += struct.pack(">I", zlib.crc32(header))
    file.binary = file.binary[:start] + header + file.binary[start + len(header) :]
    with pytest.raises(ModelError, match="million pixels"):
        load(file)


def test_a_file_cut_anywhere_is_refused(load):
    data = robot().packed()
    for end in [*range(40), *range(40, len(data), 97)]:
        with pytest.raises(ModelError, match="cut short"):
            load(data[:end])


def test_a_gltf_with_its_data_inside_loads_even_after_a_byte_order_mark(load, draw):
    file = robot()
    uri = "data:application/octet-stream;base64," + base64.b64encode(file.binary).decode()
    text = json.dumps(file.json | {"buffers": [{"uri": uri, "byteLength": len(file.binary)}]})
    assert np.array_equal(draw(load(text.encode("utf-8-sig"))), draw(load(file)))


def paths(value, path=()):
    inside = value.items() if isinstance(value, dict) else enumerate(value)
    for key, each in inside:
        yield (*path, key)
        if isinstance(each, dict | list):
            yield from paths(each, (*path, key))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [vrm0, vrm1, lambda: robot(compressed=True)])
def test_any_wrong_value_is_refused_or_drawn(make, load, draw, rounds=40):
    chance, places, drawn = random.Random(7), list(paths(make().json)), 0
    for _ in range(rounds):
        with suppress(ModelError):
            character = load(changed(chance.choice(places), chance.choice(ODD_VALUES), make()))
            drawn += draw(character, GAPE, (64, 64)).shape == (64, 64, 3)
    assert 0 < drawn < rounds


@pytest.mark.parametrize(
    ("file", "only_for", "may_copy", "saying"),
    [
        (vrm1(), "its author", False, "commercial use, violent use"),
        (
            vrm1({"avatarPermission": "everyone", "modification": "allowModification"}),
            "",
            True,
            "passing it on, use without credit",
        ),
        (vrm0({"allowedUserName": "Everyone", "licenseName": "CC_BY"}), "", True, "CC BY"),
        (vrm0({"licenseName": "CC_BY_ND"}), "its author", False, "changing it"),
        (vrm0({"otherLicenseUrl": "a\nb\x1b"}), "its author", False, "a?b?"),
    ],
)
def test_a_licence_is_read_at_its_strictest(file, only_for, may_copy, saying):
    licence = read_licence(Document(file.packed()))
    assert (licence.only_for, licence.may_copy_changed) == (only_for, may_copy)
    assert licence.credit == '"Robot" by facewire'
    assert saying in licence.terms
