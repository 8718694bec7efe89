"""Gradient descent on the matrix through differentiable belief propagation (Choukroun and Wolf, 2024).

Each entry has a real margin, and flips when a step takes that through zero. Only the step sizes at which
one more entry flips matter, so the line search tries the 110 smallest of them.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from zerocode.evaluation.evaluator import PRECISE, Noise
from zerocode.methods.baselines.base import Baseline
from zerocode.methods.baselines.peg import classical_start
from zerocode.methods.networks.base import torch_threads
from zerocode.problem.design import Draft
from zerocode.problem.moves import flipped
from zerocode.simulation.hard_frames import HardFrames

STEPS, LINE_SEARCH = 20, 110  # These are the paper's.
_SHORT_LIST = 8  # So many step sizes are scored again, more precisely.
_EDGE_FRAMES, _EDGE_FRAMES_AT_ONCE = 2**21, 2**17  # They bound the time and the memory of one gradient.
_ALMOST_ONE, _ALMOST_ZERO = 1 - 1e-6, 1e-6


class Gradient(Baseline):
    """Gradient descent with a line search. After its 20 steps it starts again, for as long as the budget lasts."""

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        if len(self.history) % STEPS == 0:
            start = self.config.start_draft or classical_start(self.spec, generator)
            self.state |= {"matrix": start.base_matrix, "margins": np.ones(start.base_matrix.size)}
            self.score([start], errors)
        (draft,), margins = self.leaders(), self.state["margins"]
        gains = self._gradient(draft).ravel() * (2.0 * draft.base_matrix.ravel() - 1)  # from flipping each entry
        line = self._line(draft, np.divide(margins, gains, out=np.full(len(gains), np.inf), where=gains > 0))
        rough = self.score([each for each, _ in line], self.config.training.frame_errors // 2 + 1)
        short_list = [line[at] for at in sorted({0, *np.argsort(-rough)[:_SHORT_LIST].tolist()})]
        rewards = self.score([each for each, _ in short_list], 4 * errors)
        best, step = short_list[rewards.argmax()]
        self.state |= {"matrix": best.base_matrix, "margins": np.clip(np.abs(margins - step * gains), _ALMOST_ZERO, 1)}
        return [best], rewards.max(keepdims=True)

    def leaders(self) -> list[Draft]:
        return [self.family.draft(self.state["matrix"])] if self.state else []

    def _line(self, draft: Draft, steps: np.ndarray) -> list[tuple[Draft, float]]:
        """Return the matrix after each step size, from 0 up. A flip that would leave it unfinished is passed over."""
        line = [(draft, 0.0)]
        for action in np.argsort(steps, kind="stable")[: np.isfinite(steps).sum()].tolist():
            last = line[-1][0]
            changed = flipped(last, [action], self.masks, self.family.positions.free)
            if changed.edges != last.edges and (self.candidates.admits(changed) or not self.candidates.admits(last)):
                line.append((changed, steps[action] * 1.001))
            if len(line) > LINE_SEARCH:
                break
        return line

    def _gradient(self, draft: Draft) -> np.ndarray:
        """Return the loss's gradient for each action, which is the sum over its circulant."""
        spec, code, z = self.spec, draft.code(), self.spec.structure.lift
        noise = (self.config.seed, len(self.history), Noise.RESCORING)
        training = self.config.training
        evaluator = self.evaluator.using(PRECISE).counting(4 * training.frame_errors, training.importance)
        frames = HardFrames(evaluator.job(spec.design(draft), spec.points[0], noise))
        llrs, weights = (
            torch.from_numpy(each[: _EDGE_FRAMES // code.edges]).float() for each in (frames.llrs, frames.weights)
        )
        matrix, chunk = torch.from_numpy(code.matrix).float().requires_grad_(), _EDGE_FRAMES_AT_ONCE // code.edges + 1
        with torch_threads(self.workers.count):
            for some_llrs, some_weights in zip(llrs.split(chunk), weights.split(chunk), strict=True):
                (decoding_loss(matrix, some_llrs, spec.decoder.iterations) @ some_weights).backward()
        assert matrix.grad is not None
        whole = np.zeros((spec.structure.m, spec.structure.columns), np.float32)
        whole[:, np.delete(np.arange(spec.structure.columns), spec.structure.shortened)] = matrix.grad.numpy()
        return Draft.by_circulant(whole, z).sum(axis=0)


def decoding_loss(matrix: Tensor, llrs: Tensor, iterations: int) -> Tensor:
    """Return for each frame of the all-zero codeword the wrong bits that flooding sum-product expects.

    An entry h weighs its message in a posterior LLR, and enters its check's product as h t + 1 - h. Where h = 0 the
    messages depend on the row or the column alone, so those entries need two matrix products, not a dense tensor.
    """
    rows, columns = matrix.detach().nonzero(as_tuple=True)
    present, absent = matrix[rows, columns], matrix * (1 - matrix.detach())
    posteriors, messages = llrs, llrs.new_zeros(len(llrs), len(rows))
    by_row = llrs.new_zeros(len(llrs), len(matrix))
    for _ in range(iterations):
        factors = present * torch.tanh((posteriors[:, columns] - present * messages) / 2) + 1 - present
        sizes, negative = factors.abs().clamp(min=_ALMOST_ZERO), (factors < 0).to(llrs.dtype)
        signs = 1 - 2 * (by_row.index_add(1, rows, negative) % 2)
        products = signs * by_row.index_add(1, rows, sizes.log()).exp()
        products = products * (1 + (torch.tanh(posteriors / 2) - 1) @ absent.T)
        messages = _llr(products[:, rows] / sizes * (1 - 2 * negative))
        posteriors = llrs.index_add(1, columns, present * messages) + _llr(products) @ absent
    return torch.sigmoid(-posteriors).sum(1)


def _llr(products: Tensor) -> Tensor:
    return 2 * torch.atanh(products.clamp(-_ALMOST_ONE, _ALMOST_ONE))
