"""The noisy frames of one code on one channel, as a decoder takes them."""

import numpy as np

from zerocode.channels.base import Batch, Channel, Weights, unit_weights
from zerocode.channels.noise import Stream
from zerocode.decoding.decoder import tie_breaks


class NoisyFrames:
    """A source of LLRs that are relative to the transmitted codeword, so that the right decision is all zeros.

    Every decoder treats zeros and ones alike, so it errs on these LLRs exactly where it would on the true ones.
    `weights` gives the importance weights of frames, which are numbered within the last call of `llrs`.
    """

    def __init__(self, channel: Channel, batch: Batch) -> None:
        self._channel, self._batch = channel, batch
        self.weights: Weights = unit_weights
        self._punctured = np.delete(np.arange(batch.columns), batch.order)

    def llrs(self, first_frame: int, frames: int, codewords: np.ndarray | None = None) -> np.ndarray:
        """Return the LLRs [frames, n], which are valid until the next call. Both numbers are multiples of noise.BLOCK.

        The `codewords` [frames, n] go through the modulator if they are given.
        """
        batch = self._select(first_frame, frames)
        llrs, self.weights = self._channel.receive(batch, None if codewords is None else codewords[:, batch.order])
        if len(self._punctured):  # An LLR of exactly 0 would be decided as 0, which flatters the transmitted bit.
            llrs[:, self._punctured] = tie_breaks(batch.uniform(Stream.PUNCTURED, len(self._punctured)))
        return llrs

    def messages(self, first_frame: int, frames: int, k: int) -> np.ndarray:
        """Return random messages [frames, k] for those frames."""
        batch = self._select(first_frame, frames)
        return batch.uniform(Stream.MESSAGES, batch.columns)[:, :k] < 0.5

    def _select(self, first_frame: int, frames: int) -> Batch:
        self._batch.first_frame, self._batch.frames = first_frame, frames
        return self._batch
