"""What an export carries as proof: test vectors from the simulator's decoder, and measured error rates."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zerocode.channels.base import gaussian_bound_db
from zerocode.channels.bounds import signal_to_noise
from zerocode.channels.layout import Size
from zerocode.codes.code import Code
from zerocode.decoding.decoder import Decoder
from zerocode.simulation.curve import measure
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.points import Point
from zerocode.workers.base import InProcess

FLOAT_LEVELS_PER_LLR = 4  # a float decoder's vectors are stored as bytes too
# The vectors are chosen from candidates that span a whole waterfall. They are few, since they take flash memory.
_VECTORS, _CANDIDATES, _SPAN_DB = 4, 24, 4.0
_JITTER = 0.05  # of an LLR; far above what rounding differs by
# The table of error rates is good to ±14%, and ends where a point would take more than its share of the work.
_ERRORS, _FEWEST_ERRORS, _LOWEST_FER, _MOST_POINTS = 200, 50, 2e-4, 14
_TOP_FER = 0.1  # The table and the vectors begin where the bound has this FER.
_WORK_PER_POINT = 3e9  # edge updates: a second or two


class Vector(NamedTuple):
    """One frame of the self-test: its message, its transmitted bits, its quantised LLRs, and what they decode to."""

    message: np.ndarray
    sent: np.ndarray
    levels: np.ndarray
    decoded: np.ndarray | None  # None where two float decoders might differ
    is_accepted: bool  # the decoder ends on a codeword, and so does not return -1


def vectors_for(code: Code, link: LinkSettings, levels_per_llr: float, level_type: str) -> list[Vector]:
    """Return test vectors from low SNR to high. In fixed point some may be lost, and the C must lose them alike."""
    generator, size = np.random.default_rng(0), Size(code.transmitted_length, code.k)
    messages = generator.integers(2, size=(_CANDIDATES, code.k), dtype=np.uint8)
    codewords = code.encode(messages)
    sent = code.interleave(codewords)
    levels_db = _in_half_decibels(gaussian_bound_db(size, _TOP_FER)) + np.linspace(0, _SPAN_DB, _CANDIDATES)
    snr = np.array([signal_to_noise(level, size.rate) for level in levels_db])[:, None]
    llrs = generator.normal(2 * snr * (1 - 2.0 * sent), 2 * np.sqrt(snr))
    levels = np.clip(np.rint(llrs * levels_per_llr), -np.iinfo(level_type).max, np.iinfo(level_type).max).astype(int)
    decoder, llrs = Decoder(code, **link.decoder_keywords()), levels / levels_per_llr
    words = decoder.decode(code.deinterleave(llrs))
    decoded = code.message_of(words)
    is_accepted = (code.encode(decoded) == words).all(axis=1) & (np.count_nonzero(levels, axis=1) >= code.k)
    is_stable = np.full(_CANDIDATES, True)
    for jitter in () if link.bits else (0, _JITTER, _JITTER, _JITTER):
        jittered = code.deinterleave(generator.normal(llrs, jitter))
        is_stable &= (decoder.decode(jittered) == codewords).all(axis=1) & is_accepted
    usable = np.flatnonzero(is_stable) if is_stable.any() else np.arange(_CANDIDATES)
    chosen = np.unique(usable[np.linspace(0, len(usable) - 1, _VECTORS).astype(int)])
    return [
        Vector(messages[at], sent[at], levels[at], decoded[at] if is_stable[at] else None, is_accepted[at])
        for at in chosen
    ]


def error_rates(code: Code, link: LinkSettings) -> list[Point]:
    """Return points down the waterfall by plain sampling, as far as a few seconds go."""
    size = Size(code.transmitted_length, code.k)
    step = max(round(2 / link.model.steepness(size)) / 4, 0.25)
    level, points = _in_half_decibels(link.model.first_guess_db(size, _TOP_FER)), list[Point]()
    while len(points) < _MOST_POINTS:
        job = Job(code, link, code.k, level, (0, len(points)), _ERRORS, 0, counts_rejections=True)
        frames = math.ceil(_WORK_PER_POINT / frame_cost(job))
        points.append(point := measure(replace(job, max_frames=frames), InProcess()))
        if point.frame_errors < _FEWEST_ERRORS or point.fer < _LOWEST_FER:
            break
        level += step * (2 if point.fer > 0.5 else 1)
    return points


def _in_half_decibels(ebn0_db: float | None) -> float:
    return round(2 * (ebn0_db or 0.0)) / 2
