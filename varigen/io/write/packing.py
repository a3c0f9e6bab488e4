"""An engine's integers as a stream of bits, for test batteries."""

from __future__ import annotations

from collections.abc import Sequence

from varigen.io.write.base import Column, Encode, Encoder, Style
from varigen.lazy import Array, np


class PackedBits(Encoder):
    """Each integer gives as many bits as its modulus has, lowest first, with no padding: a 31-bit
    engine in 32-bit words would fail every battery on its empty top bit alone."""

    row_size = 8

    def __init__(self, modulus: int) -> None:
        super().__init__([Column("value", "uint64")], Style("raw"))
        self.bits = (modulus - 1).bit_length()

    def worker(self, rows: int) -> Encode:
        def encode(columns: Sequence[Array]) -> memoryview:
            octets = columns[0].astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
            if self.bits % 8 == 0:
                return np.ascontiguousarray(octets[:, : self.bits // 8]).ravel().data
            bits = np.unpackbits(octets, axis=1, count=self.bits, bitorder="little")
            return np.packbits(bits, bitorder="little").data

        return encode
