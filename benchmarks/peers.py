"""Other people's decoders, each behind the same call. Install them with `make peers`."""

import numpy as np


def awgn_llrs(code, ebn0_db, frames, generator):
    variance = code.n / (2 * code.k * 10 ** (ebn0_db / 10))
    return 2 / variance * (1 + np.sqrt(variance) * generator.standard_normal((frames, code.n)))


def ldpc_decoder(code, iterations):
    """The C++ product-sum decoder of the `ldpc` package, which takes one frame a call."""
    from ldpc import BpDecoder

    decoder = BpDecoder(
        code.matrix,
        error_rate=0.1,
        max_iter=iterations,
        bp_method="product_sum",
        schedule="parallel",
        input_vector_type="received_vector",
    )

    def decode(llrs):
        words = (llrs < 0).astype(np.uint8)
        for word, flip_chances in zip(words, 1 / (1 + np.exp(np.abs(llrs))), strict=True):
            decoder.update_channel_probs(flip_chances)
            word[:] = decoder.decode(word)
        return words

    return decode


def sionna_decoder(code, iterations):
    """Sionna's flooding sum-product on one CPU thread. It has no early stop, and its LLRs have the other sign."""
    import torch
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    torch.set_num_threads(1)
    decoder = LDPCBPDecoder(code.matrix.astype(int), num_iter=iterations, device="cpu")

    def decode(llrs):
        with torch.no_grad():
            return decoder(torch.from_numpy(-llrs).float()).numpy()

    return decode


def sionna_list_decoder(code, list_size):
    """Sionna's SCL decoder on one CPU thread, with its defaults. It returns the information bits."""
    import torch
    from sionna.phy.fec.polar import PolarSCLDecoder

    torch.set_num_threads(1)
    decoder = PolarSCLDecoder(np.delete(np.arange(code.n), code.information), code.n, list_size, device="cpu")

    def decode(llrs):
        with torch.no_grad():
            return decoder(torch.from_numpy(-llrs).float()).numpy()

    return decode


def sionna_osd(code, order):
    """Sionna's ordered-statistics decoder on one CPU thread. It orders the bits by the channel alone."""
    import torch
    from sionna.phy.fec.linear import OSDecoder

    torch.set_num_threads(1)
    decoder = OSDecoder(code.encode(np.eye(code.k, dtype=int)).astype(int), t=order, device="cpu")

    def decode(llrs):
        with torch.no_grad():
            return decoder(torch.from_numpy(-llrs).float()).numpy()

    return decode
