"""The sizes and rate matching of the 5G and Wi-Fi codes. tests/test_published.py checks their matrices."""

import numpy as np
import pytest

from zerocode import InputError, load_code

# Both base graphs, every count of message blocks, and rates at which a part of the core is not transmitted.
SIZES = [
    (100, 20),
    (64, 32),
    (128, 64),
    (300, 193),
    (330, 292),
    (400, 293),
    (1000, 561),
    (1300, 641),
    (1200, 1000),
    (2048, 1723),
]


@pytest.mark.parametrize(("sent", "k"), [*SIZES, (8, 2), (70, 64)])
def test_5g_transmits_n_bits_and_puts_the_message_first(sent, k):
    code = load_code(f"5g-{sent}-{k}")
    assert (code.transmitted_length, code.information_positions.tolist()) == (sent, list(range(k)))


@pytest.mark.parametrize(("sent", "k"), SIZES)
def test_5g_transmits_what_sionnas_encoder_does(sent, k):
    ldpc = pytest.importorskip("sionna.phy.fec.ldpc", reason="Sionna is optional: make peers")
    import torch

    code, messages = load_code(f"5g-{sent}-{k}"), np.random.default_rng(0).integers(2, size=(8, k))
    theirs = ldpc.LDPC5GEncoder(k, sent)(torch.tensor(messages, dtype=torch.float32)).numpy()
    assert (np.delete(code.encode(messages), code.punctured, axis=1) == theirs).all()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("5g-400-20", "repeat bits .* 180 or fewer"),
        ("5g-20000-9000", "segment"),
        ("5g-64-64", "K from 1"),
        ("wifi-648-1", "648-324"),
    ],
)
def test_a_size_without_a_matrix_is_refused_by_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        load_code(name)


@pytest.mark.parametrize("n", [648, 1296, 1944])
def test_the_wifi_codes_have_their_sizes_and_lifts(n):
    for k in (n // 2, 2 * n // 3, 3 * n // 4, 5 * n // 6):
        code = load_code(f"wifi-{n}-{k}")
        assert (code.n, code.k, code.lifting_size) == (n, k, n // 24)
