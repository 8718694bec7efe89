"""Design short error-correcting codes with reinforcement learning, and measure them.

Names load on first use, so importing the package is quick and pulls in neither torch, Ray nor MLflow.
Only the names listed here are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from zerocode import registration as _registration

if TYPE_CHECKING:
    from zerocode.api import design as design
    from zerocode.api import rollout as rollout
    from zerocode.api import tune_decoder as tune_decoder
    from zerocode.codes.analysis.inspection import inspect as inspect
    from zerocode.codes.code import Code as Code
    from zerocode.codes.files import load_code as load_code
    from zerocode.codes.files import save_code as save_code
    from zerocode.codes.polar import PolarCode as PolarCode
    from zerocode.decoding.decoder import Decoder as Decoder
    from zerocode.decoding.decoder import DecodingResult as DecodingResult
    from zerocode.errors import InputError as InputError
    from zerocode.exporting.c_source import export as export
    from zerocode.harq.rounds import HarqPoint as HarqPoint
    from zerocode.harq.rounds import simulate_harq as simulate_harq
    from zerocode.methods.rllib.environment import PcmEnv as PcmEnv
    from zerocode.methods.rllib.modules import MaskedModule as MaskedModule
    from zerocode.problem.spec import Spec as Spec
    from zerocode.receivers.trade_off import MeasuredDecoder as MeasuredDecoder
    from zerocode.receivers.trade_off import TunedDecoder as TunedDecoder
    from zerocode.runs.library_files import load_library as load_library
    from zerocode.runs.sweep.config import Sweep as Sweep
    from zerocode.search.library import Entry as Entry
    from zerocode.search.library import FinalReport as FinalReport
    from zerocode.search.library import Library as Library
    from zerocode.simulation.comparison import compare as compare
    from zerocode.simulation.curve import simulate as simulate
    from zerocode.simulation.points import Point as Point
    from zerocode.simulation.required_snr import RequiredSnr as RequiredSnr

    __version__: str

_HOMES = {
    "api": ("design", "rollout", "tune_decoder"),
    "codes.analysis.inspection": ("inspect",),
    "codes.code": ("Code",),
    "codes.files": ("load_code", "save_code"),
    "codes.polar": ("PolarCode",),
    "decoding.decoder": ("Decoder", "DecodingResult"),
    "errors": ("InputError",),
    "exporting.c_source": ("export",),
    "harq.rounds": ("HarqPoint", "simulate_harq"),
    "methods.rllib.environment": ("PcmEnv",),
    "methods.rllib.modules": ("MaskedModule",),
    "problem.spec": ("Spec",),
    "receivers.trade_off": ("MeasuredDecoder", "TunedDecoder"),
    "runs.library_files": ("load_library",),
    "runs.sweep.config": ("Sweep",),
    "search.library": ("Entry", "FinalReport", "Library"),
    "simulation.comparison": ("compare",),
    "simulation.curve": ("simulate",),
    "simulation.points": ("Point",),
    "simulation.required_snr": ("RequiredSnr",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)
_registration.register_environment()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"zerocode.{module}"), name)
    raise AttributeError(f"module 'zerocode' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
