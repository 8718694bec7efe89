"""Design short error-correcting codes with reinforcement learning, and measure them.

Names load on first use, so importing the package is instant and pulls in neither torch, Ray nor MLflow.
Only the names listed here are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zerocode.api import design, rollout
    from zerocode.codes.analysis.inspection import inspect
    from zerocode.codes.code import Code
    from zerocode.codes.files import load_code, save_code
    from zerocode.codes.polar import PolarCode
    from zerocode.decoding.decoder import Decoder
    from zerocode.errors import InputError
    from zerocode.experiments.sweep_config import Sweep
    from zerocode.exporting.c_source import export
    from zerocode.problem.environment import PcmEnv
    from zerocode.problem.spec import Spec
    from zerocode.search.library_files import load_library
    from zerocode.simulation.comparison import compare
    from zerocode.simulation.curve import simulate

_HOMES = {
    "api": ("design", "rollout"),
    "codes.code": ("Code",),
    "codes.files": ("load_code", "save_code"),
    "codes.analysis.inspection": ("inspect",),
    "codes.polar": ("PolarCode",),
    "problem.environment": ("PcmEnv",),
    "search.library_files": ("load_library",),
    "problem.spec": ("Spec",),
    "errors": ("InputError",),
    "experiments.sweep_config": ("Sweep",),
    "simulation.comparison": ("compare",),
    "simulation.curve": ("simulate",),
    "decoding.decoder": ("Decoder",),
    "exporting.c_source": ("export",),
}
__all__ = [
    "Code",
    "Decoder",
    "InputError",
    "PcmEnv",
    "PolarCode",
    "Spec",
    "Sweep",
    "compare",
    "design",
    "export",
    "inspect",
    "load_code",
    "load_library",
    "rollout",
    "save_code",
    "simulate",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"zerocode.{module}"), name)
    raise AttributeError(f"module 'zerocode' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
