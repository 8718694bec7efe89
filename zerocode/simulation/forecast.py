"""A forecast of a code's error rate in weak noise, from its errors in stronger noise. It ranks codes in a search.

The plain rate in stronger noise would favour codes with a floor, so each error is discounted by how fast its kind
fades. A frame that fails many checks fades as a waterfall of that length does. A codeword fades by its weight, and a
frame that fails few checks, as on a trapping set, lies between. Light words add their union estimate.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from zerocode.codes.code import Code
from zerocode.simulation.bounds import depth_a_db
from zerocode.simulation.link import LinkSettings, signal_to_noise

# Fits to LDPC codes of 128 to 648 bits under sum-product and min-sum, between FER 1e-2 and 1e-4.
_STEEPNESS = 1.1  # of the waterfall alone, against a whole curve's
_TRAP_WEIGHT = 6  # with b failed checks, a frame fades as a word between weight 6 + b and the waterfall's
_WORDS_OVER_UNION = 1.5  # belief propagation ends on a wrong codeword that much more often than the union estimate says
# Wrong codewords are few in the sample, and the union estimate knows no decoder. From this gap on, each counts half.
_FULL_GAP_DB = 0.5


@dataclass(frozen=True)
class Forecast:
    """On AWGN, from `sampled_db`, where the FER is about `sampled_fer`, up to `ebn0_db`."""

    link: LinkSettings
    sent: int
    k: int
    sampled_db: float
    ebn0_db: float
    sampled_fer: float
    has_crc: bool = False

    def discounts(self, code: Code, words: np.ndarray) -> np.ndarray:
        """For each error pattern [frame, n]."""
        failed, rise = code.graph.failed_checks(words), self._snr_rise() / 2
        waterfall = self._waterfall_fall() / rise  # as the weight of a word that fades as fast
        sent_ones = words.sum(axis=1, dtype=np.int64) - words[:, self.link.punctured].sum(axis=1, dtype=np.int64)
        like_words = np.where(failed, np.sqrt(waterfall * (_TRAP_WEIGHT + failed)), sent_ones)
        return np.exp(-rise * np.minimum(like_words, waterfall)) * np.where(failed, 1, 1 - self.union_share())

    def mean_discount(self, code: Code, words: np.ndarray, weights: np.ndarray) -> float:
        """Without an error, the waterfall's."""
        if not weights.sum():
            return math.exp(-self._waterfall_fall())
        return float(np.average(self.discounts(code, words), weights=weights))

    def of_light_words(self, counts: np.ndarray) -> float:
        """What they add to the FER, from how many there are of each weight."""
        snr = signal_to_noise(self.ebn0_db, self.k / self.sent)
        return self.union_share() * _WORDS_OVER_UNION * float(counts @ ndtr(-np.sqrt(snr * np.arange(len(counts)))))

    def union_share(self) -> float:
        if self.link.osd is not None or self.has_crc:  # then most errors are words, or the matrix's words are none
            return 0.0
        return min((self.ebn0_db - self.sampled_db) / _FULL_GAP_DB, 1) / 2

    def _snr_rise(self) -> float:
        rate = self.k / self.sent
        return signal_to_noise(self.ebn0_db, rate) - signal_to_noise(self.sampled_db, rate)

    def _waterfall_fall(self) -> float:
        """In ln FER."""
        depth = -ndtri(min(max(self.sampled_fer, 1e-12), 0.3))
        deepening = _STEEPNESS * depth_a_db(self.sent, "awgn") * (self.ebn0_db - self.sampled_db)
        return max(float(log_ndtr(-depth) - log_ndtr(-depth - deepening)), math.ulp(1))
