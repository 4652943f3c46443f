"""Extracts the operators between given tensors of a LiteRT model, as a model of their own."""

import struct
from typing import Any

from flatbuffers import flexbuffers
from flatbuffers.number_types import Int32Flags, Uint8Flags
from flatbuffers.table import Table

# Places in the schema's tables. Its generated module would take 4 MB.
SUBGRAPHS = 8
"""In a Model."""
INPUTS, OUTPUTS = 6, 8
"""In a SubGraph, and in an Operator."""
OPERATORS = 10
"""In a SubGraph."""
CUSTOM_OPTIONS = 14
"""In an Operator."""
OFFSET = struct.Struct("<I")


class LiteRtGraph:
    """It patches the file's bytes. Unpacking and packing them would delay every start by 0.3 s."""

    def __init__(self, model: bytes) -> None:
        root = Table(model, OFFSET.unpack_from(model)[0])
        self._model, self._graph = model, _tables(root, SUBGRAPHS)[0]
        self._operators = _tables(self._graph, OPERATORS)
        self._tensors = [
            [
                each.GetVectorAsNumpy(Int32Flags, each.Offset(field)).tolist()
                for field in (INPUTS, OUTPUTS)
            ]
            for each in self._operators
        ]

    def custom_options(self, operator: int) -> dict[str, Any]:
        table = self._operators[operator]
        stored = table.GetVectorAsNumpy(Uint8Flags, table.Offset(CUSTOM_OPTIONS))
        return dict(flexbuffers.Loads(stored.tobytes()))

    def section(self, inputs: list[int], outputs: list[int]) -> bytes:
        needed, kept = set(outputs), []
        for operator, (reads, writes) in zip(
            self._operators[::-1], self._tensors[::-1], strict=True
        ):
            if any(tensor in needed and tensor not in inputs for tensor in writes):
                kept.append(operator.Pos)
                needed.update(reads)
        model, table = bytearray(self._model + bytes(-len(self._model) % 4)), self._graph

        def point(place: int, target: int) -> None:
            OFFSET.pack_into(model, place, target - place)

        start = table.Vector(table.Offset(OPERATORS))
        OFFSET.pack_into(model, start - OFFSET.size, len(kept))
        for number, target in enumerate(reversed(kept)):
            point(start + OFFSET.size * number, target)
        for field, tensors in ((INPUTS, inputs), (OUTPUTS, outputs)):
            point(table.Pos + table.Offset(field), len(model))
            model += struct.pack(f"<I{len(tensors)}i", len(tensors), *tensors)
        return bytes(model)


def _tables(parent: Any, field: int) -> list[Any]:
    start, count = parent.Vector(parent.Offset(field)), parent.VectorLen(parent.Offset(field))
    return [Table(parent.Bytes, parent.Indirect(start + OFFSET.size * n)) for n in range(count)]
