"""Rate-compatible LDPC codes, which are raptor-like: a core for the first transmission, and an extension.

H is [core 0; extension]. The parity part of the extension is lower triangular with ones on its diagonal, so each of
its rows brings one new bit. Those bits are transmitted in their order, and the code at any length from the core's up
is a leading part of H.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.errors import InputError
from zerocode.problem.design import Draft
from zerocode.problem.families.ldpc import Ldpc
from zerocode.problem.masks import Mask
from zerocode.problem.rate_compatible.masks import CoreFirst, WithinWhole, with_core
from zerocode.problem.rate_compatible.moves import ExtensionMoves

_ROW_DEGREES = (3, 5)  # The rows of a good extension have between so many edges, with that of their own parity bit.


class RateCompatible(Ldpc):
    """The rules of an LDPC structure with several lengths. `min_degree` and `structure` apply to its core."""

    @property
    def core(self) -> Ldpc:
        """The rules of the core on its own."""
        return Ldpc(self.structure.core)

    def check(self) -> None:
        structure, core = self.structure, self.structure.core
        if not structure.is_rate_matched:
            raise InputError("several lengths make a rate-compatible link, which needs a target; add --fer")
        if structure.lengths[0] <= structure.dimension:
            raise InputError(
                f"the length {structure.lengths[0]} leaves no parity bits for {structure.dimension} bits of message"
                f"{' and CRC' * bool(structure.crc)}; raise it"
            )
        if structure.shorter_max_edges and len(structure.shorter_max_edges) != len(structure.shorter_lengths):
            raise InputError(f"max_edges takes one value, or one for each of the {len(structure.lengths)} lengths")
        if core.n <= core.dimension:
            raise InputError(f"lift {structure.lift} leaves the first transmission no whole block row; lower it")
        if structure.form.is_staircase:
            raise InputError("with several lengths, a staircase needs lift 1; use structure dual-diagonal")
        if max(structure.punctured, default=0) >= core.transmitted + len(core.punctured):
            raise InputError("a punctured column lies in the extension, whose bits are all transmitted; remove it")
        if not structure.first_code:
            self.core.check()
        Ldpc(structure.model_copy(update={"min_degree": None})).check()

    def own_words(self) -> list[str]:
        return ["extension" if self.structure.first_code else "rate-compatible", *super().own_words()]

    def draft(self, taken: np.ndarray) -> Draft:
        given = self.structure.extended_code
        return replace(super().draft(taken), message_positions=given.message_positions if given else ())

    def masks(self) -> list[Mask]:
        return [*super().masks(), CoreFirst(self.core.action_shape, self.structure.min_degree or 1)]

    @property
    def fewest_steps(self) -> int:
        return 0 if self.structure.first_code else self.core.fewest_steps

    def own_violations(self, code: Code) -> Iterator[str]:
        yield from super().own_violations(code)
        core = self.structure.core
        least, wanted = code.matrix[: core.m, : core.columns].sum(axis=0).min(), self.structure.min_degree or 1
        if least < wanted:
            yield f"a column of degree {least} in its core, below {wanted}"

    def violations(self, code: Code) -> Iterator[str]:
        yield from super().violations(code)
        structure = self.structure
        if not structure.shorter_max_edges:
            return
        limits = (*structure.shorter_max_edges, structure.max_edges or 0)
        for length, limit in zip(structure.lengths, limits, strict=True):
            if (edges := first_bits(code, length).edges) > limit:
                yield f"{edges} edges at length {length}, above max_edges {limit}"

    def moves(self, masks: Sequence[Mask], generator: np.random.Generator, is_layered: bool = False) -> ExtensionMoves:
        structure = self.structure
        is_punctured = np.isin(np.arange(structure.columns), structure.punctured).reshape(-1, structure.lift)
        may_reorder = all(mask.holds_in_any_row_order for mask in masks)
        return ExtensionMoves(
            masks, self.positions.free, self.core.action_shape, is_punctured.mean(axis=1) > 0.5, generator, may_reorder
        )

    def plausible_draft(self, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
        """The core follows the rules of thumb for any code, and each row of the extension gets a few edges."""
        draft = self.start()
        if not self.structure.first_code:
            core_masks = [*self.core.masks(), WithinWhole(masks, draft)]
            draft = with_core(draft, self.core.plausible_draft(core_masks, generator))
        moves, mean_degree = self.moves(masks, generator), generator.uniform(*_ROW_DEGREES)
        for row in range(self.core.action_shape[0], self.action_shape[0]):
            for _ in range(int(mean_degree + generator.random()) - 1):
                draft = moves.extend(draft, row) or draft
        return draft
