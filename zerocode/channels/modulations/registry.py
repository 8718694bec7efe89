"""Every modulation by name."""

from zerocode.channels.modulations.base import Modulation
from zerocode.channels.modulations.coherent import Psk, Qam
from zerocode.channels.modulations.fsk import Fsk

BPSK = Psk("bpsk", "BPSK", 1)
_ALL: tuple[Modulation, ...] = (
    BPSK,
    Psk("qpsk", "QPSK", 2),
    Qam("16qam", "16-QAM", 4),
    Qam("64qam", "64-QAM", 6),
    *(Fsk(f"{2**bits}fsk", f"non-coherent {2**bits}-FSK", bits) for bits in range(1, 7)),
)
MODULATIONS = {modulation.name: modulation for modulation in _ALL}
