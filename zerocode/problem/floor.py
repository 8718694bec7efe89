"""What a code's light words add to its loss in a search."""

from typing import NamedTuple

import numpy as np

from zerocode.codes.analysis.low_weight import quick_weight_spectrum
from zerocode.codes.code import Code
from zerocode.decoding.registry import DECODERS
from zerocode.problem.spec import Spec
from zerocode.simulation.forecast import Forecast

# Of the distance search. A try meets any of a word's shifts, so a larger lift needs fewer.
_TRIES_AND_SHIFTS, _FEWEST_TRIES, _MOST_TRIES = 192, 16, 64
_CARE_FOR_A_DISTANCE = 4  # times the tries, as a search would otherwise favour the codes whose words it misses


class Floor(NamedTuple):
    """A code's loss is its sampled error rate plus `rate`, times `penalty`, which is for words below min_distance."""

    rate: float = 0.0
    penalty: float = 1.0

    def loss(self, sampled: float) -> float:
        return (sampled + self.rate) * self.penalty


def forecasts(spec: Spec) -> bool:
    """Whether errors in stronger noise are turned into a forecast for the design point."""
    return spec.objective == "fer" and spec.channel == "awgn" and DECODERS[spec.decoder].code_class.decoded_on_its_graph


def forecast_for(spec: Spec, sampled_db: float, sampled_fer: float) -> Forecast | None:
    if not forecasts(spec) or sampled_db >= spec.ebn0_db:
        return None
    return Forecast(spec, spec.sent, spec.k, sampled_db, spec.ebn0_db, sampled_fer, bool(spec.crc))


def light_weights(spec: Spec, code: Code) -> np.ndarray:
    # A CRC is not quasi-cyclic, and a staircase's lightest words end where its ring was cut.
    lift, code = 1 if spec.crc or spec.form.is_staircase else spec.lift, code.all_checks
    tries = min(max(_TRIES_AND_SHIFTS // lift, _FEWEST_TRIES), _MOST_TRIES)
    return quick_weight_spectrum(code, lift, spec.punctured, tries * (_CARE_FOR_A_DISTANCE if spec.min_distance else 1))


def floor_of(spec: Spec, code: Code, forecast: Forecast | None) -> Floor:
    if not ((forecast and forecast.union_share()) or spec.min_distance):
        return Floor()
    counts = light_weights(spec, code)
    too_light = counts[: spec.min_distance or 0]
    # Each missing one doubles a word's blame, so a search gains by every step toward the distance.
    blame = too_light @ 2.0 ** np.minimum(np.arange(len(too_light))[::-1], 40) / spec.lift
    return Floor(forecast.of_light_words(counts) if forecast else 0.0, 1 + blame + (blame > 0))
