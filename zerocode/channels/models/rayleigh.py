"""Independent Rayleigh fading of each symbol, with Gaussian noise."""

from zerocode.channels.base import Batch, Weights, unit_weights
from zerocode.channels.models.modulated import Modulated
from zerocode.channels.modulations.base import Fading
from zerocode.channels.modulations.information import rayleigh_fading


class Rayleigh(Modulated):
    """Each symbol has its own gain of unit mean power, which a coherent receiver knows."""

    name, title = "rayleigh", "Rayleigh fading"
    is_fading = has_extrapolation = True

    def fading(self, batch: Batch, symbols: int) -> tuple[Fading, Weights]:
        return rayleigh_fading(batch, symbols), unit_weights
