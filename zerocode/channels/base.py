"""What a channel is: a source of LLRs, and a statement of which of the simulator's shortcuts are valid on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from zerocode.channels.axes import Axis
from zerocode.channels.bounds import gaussian_margin, signal_to_noise
from zerocode.channels.layout import Layout, Size
from zerocode.channels.modulations.base import Modulation
from zerocode.channels.noise import Draws, Stream
from zerocode.decoding.decoder import tie_breaks

USUAL_GAP_DB = 1.2  # A good short code requires about so much more Eb/N0 than the bound.
_LOWEST_BOUND_DB, _HIGHEST_BOUND_DB = -10, 80  # Any code of two or more message bits has its bound in this range.
_SLOPE_FERS = (1e-1, 1e-3)  # The steepness of a bound is taken between these.
_CODE_OVER_BOUND = 0.75  # A good short code's waterfall is about this much as steep as the bound.

Weights = Callable[[np.ndarray], np.ndarray]  # from the numbers of some frames in a batch to their importance weights


class Batch(Draws):
    """The frames that a channel is asked for: their random numbers, and all that it may know of their code.

    `order` holds the column of each transmitted bit, and `columns` counts the punctured ones too. With `is_biased`,
    importance sampling is wanted. `is_peeled` says that the decoder passes messages on a Tanner graph.
    """

    def __init__(
        self,
        seed: tuple[int, ...],
        order: np.ndarray,
        columns: int,
        k: int,
        ebn0_db: float,
        is_biased: bool = False,
        is_peeled: bool = False,
    ) -> None:
        super().__init__(seed)
        self.order, self.columns, self.size = order, columns, Size(len(order), k)
        self.ebn0_db, self.is_biased, self.is_peeled = ebn0_db, is_biased, is_peeled
        self.snr = signal_to_noise(ebn0_db, self.size.rate)  # 1 / σ² for BPSK


def unit_weights(frames: np.ndarray) -> np.ndarray:
    """Return the importance weights of plain Monte Carlo."""
    return np.ones(len(frames))


class Received(NamedTuple):
    """A batch's LLRs [frame, column] in an aligned buffer, and their importance weights.

    An LLR is positive if it favours the transmitted bit. Those of punctured columns may hold anything.
    """

    llrs: np.ndarray
    weights: Weights = unit_weights


class Channel(ABC):
    """A channel with its modulation. Every shortcut is off until a subclass turns it on.

    Most channels derive from `PlainChannel`, and only have to turn bits into LLRs.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    takes_blocks: ClassVar[bool] = False
    takes_any_modulation: ClassVar[bool] = False  # Otherwise it takes BPSK and QPSK, which are the same to it.
    own_axis: ClassVar[str | None] = None  # the keyword for a noise level that belongs to this channel alone
    axis_type: ClassVar[type[Axis]] = Axis
    bound_name: ClassVar[str] = "the normal approximation"
    is_fading: ClassVar[bool] = False  # Its waterfalls are shallow, and QPSK differs from BPSK on it.
    is_users_code: ClassVar[bool] = False

    has_importance_sampling = False  # It biases its noise on request, and returns weights that undo the bias.
    has_gaussian_llrs = False  # They are independent too. Rare-event sampling and the union estimate rest on that.
    has_extrapolation = False  # A wrong codeword becomes rarer with the SNR as `equivalent_snr` says.

    def __init__(self, modulation: Modulation, blocks: int = 1) -> None:
        self.modulation, self.blocks = modulation, blocks

    @abstractmethod
    def receive(self, batch: Batch, bits: np.ndarray | None) -> Received:
        """Return what arrives when `bits` [frame, transmitted] are sent. None leaves the choice of bits to the channel.

        It then sends zeros if every codeword fares alike on it, and otherwise random bits, as after a scrambler.
        """

    def check(self, size: Size) -> None:
        """Refuse, before any work begins, what would fail on codes of this size."""
        self.layout.check(size.transmitted)

    def describe(self) -> str:
        """Return the words for the channel that stand beside an error rate."""
        return f"{self.modulation.title} on {self.title}"

    def receiver_notes(self) -> str:
        """Return a paragraph on how a radio must modulate the bits and compute their LLRs to get these error rates."""
        return "The receiver must compute its LLRs as the simulated channel does."

    @property
    def layout(self) -> Layout:
        """How it groups the transmitted bits."""
        return Layout(self.modulation.reliabilities)

    @property
    def work_per_bit(self) -> float:
        """The cost of drawing one LLR, in edge updates of a decoder."""
        return self.modulation.work_per_bit

    # Noise levels

    def axis(self, size: Size) -> Axis:
        """Return the axis on which results are shown."""
        return self.axis_type(size.rate)

    def esn0(self, size: Size, ebn0_db: float) -> float:
        """Return Es/N0, not in dB."""
        return 10 ** (ebn0_db / 10) * size.k / self.modulation.symbols(size)

    def own_level(self, size: Size, ebn0_db: float) -> float:
        """Return the level on its `own_axis` that stands for an Eb/N0."""
        raise NotImplementedError

    def ebn0_at(self, size: Size, own_level: float) -> float:
        """Return the Eb/N0 in dB that stands for a level on its `own_axis`, or refuse that level."""
        raise NotImplementedError

    def equivalent_snr(self, size: Size, ebn0_db: float) -> float:
        """Return the 1 / σ² at which BPSK on AWGN has this channel's Bhattacharyya parameter."""
        raise NotImplementedError

    # What is possible on it

    def uncoded_ber(self, ebn0_db: float) -> float | None:
        """Return the BER without a code, or None if no formula is known."""
        return None

    def bound_fer(self, size: Size, ebn0_db: float) -> float | None:
        """Return about the least FER that any code of this size can have, or None if no bound is known."""
        return None

    def bound_db(self, size: Size, fer: float) -> float | None:
        """Return the Eb/N0 at which the bound reaches `fer`. It is None without a bound, and for a tiny k."""
        return _bound_db(self, size, fer)

    def first_guess_db(self, size: Size, fer: float) -> float | None:
        """Return where a search for the Eb/N0 of an error rate begins: at the bound, or without one at AWGN's."""
        own = self.bound_db(size, fer)
        return gaussian_bound_db(size, fer) if own is None else own

    def steepness(self, size: Size) -> float:
        """Return roughly how much Q⁻¹(FER) of a good code rises per dB. It only sizes the steps of a search."""
        top_db, bottom_db = (self.bound_db(size, fer) for fer in _SLOPE_FERS)
        on_awgn = gaussian_steepness(size)
        if top_db is None or bottom_db is None:
            return on_awgn / 2  # That is what independent Rayleigh fading gives.
        return min(_CODE_OVER_BOUND * float(np.ptp(ndtri(_SLOPE_FERS))) / (bottom_db - top_db), 2 * on_awgn)


class PlainChannel(Channel):
    """A channel that is written as one function from bits to LLRs, and claims no symmetry."""

    @abstractmethod
    def transmit(self, batch: Batch, bits: np.ndarray) -> np.ndarray:
        """Return the LLRs with which `bits` arrive. Both are [frame, transmitted], and a positive LLR means 0."""

    def receive(self, batch: Batch, bits: np.ndarray | None) -> Received:
        transmitted = batch.size.transmitted
        bits = batch.uniform(Stream.SCRAMBLER, transmitted) < 0.5 if bits is None else bits
        relative = np.multiply(self.transmit(batch, bits), 1 - 2 * bits.astype(np.float32), dtype=np.float32)
        llrs = batch.buffer("LLRs", batch.columns)
        # Such a channel may give zeros or few distinct values, and a tie that fell to 0 would flatter the sent bits.
        llrs[:, batch.order] = relative + tie_breaks(batch.uniform(Stream.TIES, transmitted))
        return Received(llrs)


@lru_cache(maxsize=4096)
def gaussian_bound_db(size: Size, fer: float) -> float | None:
    """Return the Eb/N0 at which the normal approximation for BPSK on AWGN reaches `fer`, or None for a tiny k."""
    return _level_of(lambda ebn0_db: float(ndtr(-gaussian_margin(size, ebn0_db))), fer)


def gaussian_steepness(size: Size) -> float:
    """Return `steepness` for BPSK on AWGN: 0.45 without a code, and the root of the length over 128."""
    return max(math.sqrt(size.transmitted / 128), 0.45)


@lru_cache(maxsize=4096)
def _bound_db(channel: Channel, size: Size, fer: float) -> float | None:
    return _level_of(lambda ebn0_db: channel.bound_fer(size, ebn0_db) or 0.0, fer)


def _level_of(fer_at: Callable[[float], float], fer: float) -> float | None:
    if not fer_at(_LOWEST_BOUND_DB) > fer > fer_at(_HIGHEST_BOUND_DB):
        return None
    return brentq(lambda ebn0_db: math.log(max(fer_at(ebn0_db), fer * 1e-3) / fer), _LOWEST_BOUND_DB, _HIGHEST_BOUND_DB)
