"""The test vectors of an export's self-test, and what the simulator's decoder says that the C must report for them."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from zerocode.channels.base import gaussian_bound_db
from zerocode.channels.bounds import signal_to_noise
from zerocode.channels.layout import Size
from zerocode.codes.code import Code, with_crc
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.decoding.decoder import Decoder, DecodingResult
from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.arrays import Array

FLOAT_LEVELS_PER_LLR = 4  # a float decoder's vectors are stored as bytes too
# The vectors are chosen from candidates that span a whole waterfall. They are few, since they take flash memory.
_SPREAD_VECTORS, _CANDIDATES = 4, 48
_TOP_FER, _SPAN_DB = 0.1, (-1.0, 4.0)  # The span is counted from where the bound has this FER.
_JITTERS, _JITTER = 3, 0.05  # of an LLR; far above what rounding differs by


class Status(IntEnum):
    """The ways in which decoding can end, as the exported header names them."""

    FOUND_BY_BP = 0
    FOUND_BY_RETRY = 1
    FOUND_BY_OSD = 2
    WRONG_CRC = 3
    REFUSED = 4
    NO_CODEWORD = 5


class Outcomes(NamedTuple):
    """How each of some frames is decoded."""

    words: np.ndarray  # [frame, n]
    statuses: np.ndarray
    first_iterations: np.ndarray  # those of the first run
    corrected_bits: np.ndarray

    @classmethod
    def of(cls, code: Code, settings: DecoderSettings, llrs: np.ndarray) -> "Outcomes":
        """Decode LLRs [frame, n]. Decoders that lack the later stages tell which stage found each codeword."""

        def decoded(**changes: Any) -> DecodingResult:
            return Decoder(code, **settings.decoder_keywords() | changes).decode_in_full(llrs)

        final, untested = decoded(), decoded(max_false_alarm=1)
        first, retried = decoded(max_false_alarm=1, osd=None, retries=0), decoded(max_false_alarm=1, osd=None)
        causes = {
            Status.NO_CODEWORD: np.count_nonzero(llrs, axis=1) < code.k,
            Status.REFUSED: untested.success & ~final.success,
            Status.FOUND_BY_BP: first.success,
            Status.FOUND_BY_RETRY: retried.success & (retried.codewords == final.codewords).all(axis=1),
            Status.FOUND_BY_OSD: final.success,
            Status.WRONG_CRC: code.graph.are_codewords(first.codewords),
        }
        statuses = np.select(list(causes.values()), list(causes), Status.NO_CODEWORD)
        corrected_bits = ((llrs != 0) & ((llrs < 0) != final.codewords)).sum(axis=1)
        return cls(final.codewords, statuses, np.asarray(first.iterations), corrected_bits)


def vector_tables(code: Code, settings: DecoderSettings, levels_per_llr: float, level_type: str) -> dict[str, Array]:
    """Return the self-test's tables by name: frames from low SNR to high, and one for each status that was met.

    In fixed point some may be lost, and the C must lose them alike. In floating point only those count on which
    rounding cannot matter, and without any the decoder's tables are left out. A rate-compatible code has such frames at
    each of its lengths.
    """
    prefixes = [first_bits(code, length) for length in code.lengths] or [code]
    parts = [_vectors(code, prefix, settings, levels_per_llr, level_type) for prefix in prefixes]
    decoded = [part for part in parts if "RECEIVED" in part] or parts
    tables = {name: Array.table(name, np.concatenate([part[name] for part in decoded])) for name in decoded[0]}
    if "RECEIVED" in tables:
        tables["RECEIVED"] = tables["RECEIVED"]._replace(type=f"{level_type}_t")
    return tables


def _vectors(
    whole: Code, code: Code, settings: DecoderSettings, levels_per_llr: float, level_type: str
) -> dict[str, np.ndarray]:
    """Return the contents of those tables for frames of `whole`, of which the bits of `code` have arrived."""
    generator, size = np.random.default_rng(0), Size(code.transmitted_length, code.k)
    messages = generator.integers(2, size=(_CANDIDATES, code.k), dtype=np.uint8)
    codewords = code.encode(messages)
    received = codewords.copy()
    if code.crc:  # The last frame but one is a clean codeword of H with a wrong CRC.
        checked = code.with_crc_appended(messages[-2])
        checked[-1] ^= 1
        received[-2] = with_crc(code, None).encode(checked)
    levels_db = (gaussian_bound_db(size, _TOP_FER) or 0.0) + np.linspace(*_SPAN_DB, _CANDIDATES)
    snr = np.array([signal_to_noise(level, size.rate) for level in levels_db])[:, None]
    llrs = generator.normal(2 * snr * (1 - 2.0 * code.interleave(received)), 2 * np.sqrt(snr))
    levels = np.clip(np.rint(llrs * levels_per_llr), -np.iinfo(level_type).max, np.iinfo(level_type).max).astype(int)
    llrs = levels / levels_per_llr
    outcomes = Outcomes.of(code, settings, code.deinterleave(llrs))
    is_stable = levels.any(axis=1)  # The simulator gives the bits of a silent frame other signs than the C does.
    if whole.lengths:  # The C takes a last LLR of 0 for a bit that was not sent.
        is_stable = levels[:, -1] != 0
    if not settings.bits:
        is_stable &= (outcomes.words == received).all(axis=1) & (outcomes.statuses != Status.NO_CODEWORD)
        for _ in range(_JITTERS):
            again = Outcomes.of(code, settings, code.deinterleave(generator.normal(llrs, _JITTER)))
            is_stable &= (again.words == received).all(axis=1) & (again.statuses == outcomes.statuses)
    usable = np.flatnonzero(is_stable) if is_stable.any() else np.arange(_CANDIDATES)
    spread = np.linspace(0, len(usable) - 1, _SPREAD_VECTORS).astype(int)
    chosen = usable[np.union1d(spread, np.unique(outcomes.statuses[usable], return_index=True)[1])]
    contents = {
        "MESSAGES": np.packbits(messages, axis=1),
        "SENT": np.packbits(whole.interleave(whole.encode(messages)), axis=1),
    }
    if is_stable.any():
        contents |= {
            "RECEIVED": np.pad(levels, [(0, 0), (0, whole.transmitted_length - size.transmitted)]),
            "RECEIVED_BITS": np.full(_CANDIDATES, size.transmitted),
            "DECODED": np.packbits(code.message_of(outcomes.words), axis=1),
            "STATUSES": outcomes.statuses,
            "FIRST_ITERATIONS": outcomes.first_iterations,
            "CORRECTED_BITS": outcomes.corrected_bits,
        }
    return {name: values[chosen] for name, values in contents.items()}
