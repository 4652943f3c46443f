import json

import pygltflib
import pytest

from receiver.gltf.document import Document

PLAIN = {"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [0, 0, 0]}
SPARSE = {"count": 1, "indices": {"bufferView": 1, "componentType": 5121}, "values": {}}


@pytest.mark.parametrize("more", [{}, {"count": 3.0}, {"sparse": SPARSE}, {"unheardOf": 1}])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_accessor_reads_as_the_library_reads_it(more):
    text = json.dumps({"asset": {"version": "2.0"}, "accessors": [PLAIN | more]})
    read = Document(text.encode()).entry("accessors", 0)
    assert read == pygltflib.Accessor.from_dict(PLAIN | more)
    assert type(read.count) is int
