"""A glTF file's arrays: plain, interleaved, sparse, quantised or compressed."""

from typing import Any

import meshopt
import numpy as np
from numpy.typing import NDArray

from receiver.gltf.document import Document, malformed, too_large
from shared.arrays import Floats, Indices

MOST_UNPACKED = 400 << 20
"""Bytes."""
COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
COMPRESSIONS = "EXT_meshopt_compression", "KHR_meshopt_compression"


class Accessors:
    def __init__(self, document: Document) -> None:
        self._document, self._unpacked = document, 0
        self._views: dict[int, memoryview] = {}
        self._arrays: dict[int, NDArray[Any]] = {}

    def floats(self, number: Any, rows: Indices | slice = slice(None)) -> Floats:
        stored = self._array(number)
        values = stored[rows].astype(np.float32)
        self.spend(values.size)
        if self._document.entry("accessors", number).normalized and stored.dtype.kind != "f":
            return np.asarray(np.maximum(values / np.iinfo(stored.dtype).max, -1))
        if not np.isfinite(values).all():
            raise malformed("it holds a number that is not finite")
        return values

    def wholes(self, number: Any, rows: Indices | slice = slice(None)) -> Indices:
        if (stored := self._array(number)).dtype.kind != "u":
            raise malformed("an index is not a whole number")
        self.spend(8 * stored.size if isinstance(rows, slice) else 0)
        return stored[rows].astype(np.intp)

    def view(self, number: Any) -> memoryview:
        view = self._document.entry("bufferViews", number)
        packed = next(filter(None, map((view.extensions or {}).get, COMPRESSIONS)), None)
        if packed is None:
            return self._document.stored(view.buffer, view.byteOffset or 0, view.byteLength)
        if number not in self._views:
            self._views[number] = self._decompressed(packed)
        return self._views[number]

    def spend(self, size: int) -> None:
        """Counts `size` bytes against the limit: a few bytes of JSON can ask for any amount."""
        self._unpacked += size
        if size < 0:
            raise malformed("an array has a negative length")
        if self._unpacked > MOST_UNPACKED:
            raise too_large(f"{MOST_UNPACKED >> 20} MB of geometry once unpacked")

    def _array(self, number: Any) -> NDArray[Any]:
        accessor = self._document.entry("accessors", number)
        if number not in self._arrays:
            shape, kind = (accessor.count, WIDTHS[accessor.type]), accessor.componentType
            self.spend(4 * int(shape[0]) * shape[1])
            if accessor.bufferView is None:
                array = np.zeros(shape, COMPONENTS[kind])
            else:
                array = self._laid_out(accessor, shape, kind)
            if sparse := accessor.sparse:
                self.spend(4 * int(sparse.count) * shape[1])
                rows = self._laid_out(
                    sparse.indices, (sparse.count, 1), sparse.indices.componentType
                )
                array = array.copy()
                array[rows[:, 0]] = self._laid_out(sparse.values, (sparse.count, shape[1]), kind)
            self._arrays[number] = array
        return self._arrays[number]

    def _laid_out(self, place: Any, shape: tuple[int, int], component: int) -> NDArray[Any]:
        kind, data = np.dtype(COMPONENTS[component]), self.view(place.bufferView)
        row, start = shape[1] * kind.itemsize, place.byteOffset or 0
        stride = self._document.entry("bufferViews", place.bufferView).byteStride or row
        if stride < row or start < 0 or start + (shape[0] - 1) * stride + row > len(data):
            raise malformed("an array is longer than its view")
        return np.ndarray(shape, kind, data, start, (stride, kind.itemsize))

    def _decompressed(self, packed: dict[str, Any]) -> memoryview:
        count, stride, mode = int(packed["count"]), int(packed["byteStride"]), packed["mode"]
        filtering = packed.get("filter", "NONE")
        # The decoder is C, and does not check these.
        strides = {"NONE": range(4, 257, 4), "OCTAHEDRAL": (4, 8), "QUATERNION": (8,)}
        strides |= {"EXPONENTIAL": strides["NONE"], "COLOR": (4, 8)}
        allowed = strides[filtering] if mode == "ATTRIBUTES" else (2, 4)
        if count < 1 or stride not in allowed or (mode == "TRIANGLES" and count % 3):
            raise malformed("a compressed view has an impossible shape")
        self.spend(count * stride)
        place = packed["buffer"], packed.get("byteOffset", 0), packed["byteLength"]
        data = bytes(self._document.stored(*place))
        try:
            rows = meshopt.decode_gltf_buffer(
                data, count, stride, mode, None if filtering == "NONE" else filtering
            )
        except (RuntimeError, ValueError) as error:
            raise malformed("its compressed geometry is damaged") from error
        return np.ravel(rows).view(np.uint8).data
