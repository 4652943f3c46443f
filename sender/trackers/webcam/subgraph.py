"""Extracts the operators between given tensors of a LiteRT model, as a model of their own."""

import struct
from typing import Any

from flatbuffers import flexbuffers

# Places in the schema's SubGraph table.
INPUTS, OUTPUTS, OPERATORS = 6, 8, 10
OFFSET = struct.Struct("<I")


class LiteRtGraph:
    """It patches the file's bytes. Unpacking and packing them would delay every start by 0.3 s."""

    def __init__(self, model: bytes) -> None:
        from ai_edge_litert.schema_py_generated import Model

        self._model, self._graph = model, Model.GetRootAs(model, 0).Subgraphs(0)
        self._operators = [self._graph.Operators(n) for n in range(self._graph.OperatorsLength())]
        self._tensors = [
            (each.InputsAsNumpy().tolist(), each.OutputsAsNumpy().tolist())
            for each in self._operators
        ]

    def custom_options(self, operator: int) -> dict[str, Any]:
        return dict(flexbuffers.Loads(self._operators[operator].CustomOptionsAsNumpy().tobytes()))

    def section(self, inputs: list[int], outputs: list[int]) -> bytes:
        needed, kept = set(outputs), []
        for operator, (reads, writes) in zip(
            self._operators[::-1], self._tensors[::-1], strict=True
        ):
            if any(tensor in needed and tensor not in inputs for tensor in writes):
                kept.append(operator._tab.Pos)
                needed.update(reads)
        model, table = bytearray(self._model + bytes(-len(self._model) % 4)), self._graph._tab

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
