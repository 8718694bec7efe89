"""The number types and the workspace of an exported decoder."""

from typing import NamedTuple

from zerocode.decoding.fallback.retries import UNSATISFIED_WEIGHT
from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.arrays import BYTES, Array, padded, signed_type, unsigned_type, widest_first
from zerocode.firmware.shape import Shape


class Types(NamedTuple):
    """The C types of a decoder's values."""

    level: str  # of a channel value and of a message
    posterior: str
    sum: str  # of the posteriors over the first iterations
    cost: str  # of four rows in OSD
    column: str
    block: str  # of a block column's packed decisions

    @classmethod
    def of(cls, shape: Shape, bits: int | None) -> "Types":
        """Return the types for a word width, which is None in floating point."""
        indices = unsigned_type(shape.n), unsigned_type(2**shape.lift - 1)
        if not bits:
            return cls("float", "float", "float", "float", *indices)
        largest = 2 ** (bits - 1) - 1
        # A posterior is stored doubled, and the retries keep a column's weight in its place.
        reach = max(2 * largest, 1 + UNSATISFIED_WEIGHT) * (shape.longest_column + 1) + 1
        posterior = signed_type(max(reach, 2**7))
        return cls(signed_type(largest), posterior, "int16_t", unsigned_type(4 * largest), *indices)

    @property
    def saturates(self) -> bool:
        """Whether a posterior can grow so large that it must be clipped as in the simulator."""
        return self.posterior == "int32_t"


class Workspace(NamedTuple):
    """The fields of the workspace. Those in `shared` form a union, together with a struct of those in `osd`."""

    own: list[Array]
    shared: list[Array]
    osd: list[Array]

    @classmethod
    def of(cls, shape: Shape, settings: DecoderSettings) -> "Workspace":
        """Return the workspace of a decoder."""
        n, types, retries = shape.n, Types.of(shape, settings.bits), retries_of(shape, settings)
        own = [Array(types.posterior, "posteriors", (n,)), Array(types.level, "channel", (n,))]
        shared, osd = [Array(types.level, "messages", (shape.edges,))], []
        if shape.blocks:
            own.append(Array(types.block, "blocks", (shape.blocks,)))
        if shape.is_rate_compatible:
            own += [Array("uint32_t", "rows", ()), Array("uint32_t", "columns", ())]
        if is_sum_product(settings):
            own.append(Array("float", "prefixes", (shape.longest_row,)))
        if not settings.has_fallback:
            return cls(widest_first(own + shared), [], [])
        own += [Array(types.sum, "sums", (n,)), Array("uint8_t", "best", (-(-n // 8),))]
        if retries:
            own.append(Array(types.column, "doubtful", (retries + 1,)))
            shared.append(Array("uint32_t", "keys", (retries + 1,)))
        if settings.osd is not None:
            osd = [Array("uint32_t", "columns", (n * shape.osd_words,)), Array(types.column, "order", (n,))]
            osd += [Array(types.column, "pivots", (shape.m,)), Array(types.column, "pivot_of", (shape.m,))]
        # The costs come first, because a load from beyond 4 KB takes another instruction. They need no padding.
        costs = [Array(types.cost, "costs", (shape.row_groups, 16))] if settings.osd else []
        return cls(widest_first(own), shared, costs + widest_first(osd))

    @property
    def size(self) -> int:
        """The size in bytes, as `sizeof` gives it."""
        alignment = BYTES[self.own[0].type]
        if not self.shared:
            return padded(sum(field.size for field in self.own), alignment)
        union = max(sum(field.size for field in self.osd), *(field.size for field in self.shared))
        return padded(padded(union, 4) + sum(field.size for field in self.own), 4)  # It always has 32-bit words.


def retries_of(shape: Shape, settings: DecoderSettings) -> int:
    """Return the most retries in a frame. Each forces another bit."""
    return min(settings.retries, shape.n)


def is_sum_product(settings: DecoderSettings) -> bool:
    """Return whether the check rule is sum-product. All others are min-sum, and have a word width."""
    return "bits" not in settings.decoder_type.reads
