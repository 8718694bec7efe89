"""The paper's masking ablation: BER at 5 dB, flooding sum-product, errors over all n bits."""

from typing import Any, NamedTuple

from zerocode.problem.spec import Spec


class Published(NamedTuple):
    edges: int
    max_degree: int
    four_cycles: int
    six_cycles: int
    ber: float


def _spec(n: int, **mask: Any) -> Spec:
    return Spec(n=n, k=n // 2, iterations=8 if n == 32 else 5, **mask)


MASKING_TABLE = {
    _spec(32, girth=6): Published(76, 5, 0, 88, 1.81e-4),
    _spec(32, max_degree=8): Published(76, 5, 3, 99, 2.24e-4),
    _spec(64, girth=6): Published(178, 6, 0, 311, 6.76e-5),
    _spec(64, max_degree=8): Published(176, 7, 5, 296, 7.25e-5),
    _spec(64, lift=8): Published(168, 4, 0, 144, 4.23e-5),
    _spec(128, girth=6): Published(400, 8, 0, 818, 1.15e-5),
    _spec(128, max_degree=8): Published(394, 6, 14, 572, 1.81e-5),
    _spec(128, lift=16): Published(368, 4, 0, 192, 5.44e-6),
    _spec(256, girth=6): Published(864, 7, 0, 870, 2.29e-6),
    _spec(256, max_degree=8): Published(833, 7, 21, 705, 3.14e-6),
    _spec(256, lift=16): Published(848, 5, 0, 720, 6.49e-7),
}
