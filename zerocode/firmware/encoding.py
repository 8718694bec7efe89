"""The plan by which exported C encodes: back-substitution on H (Richardson and Urbanke, 2001).

A check with one unknown bit determines that bit. When no such check is left, a parity bit is guessed to be 0; the
number of guesses is the paper's gap g. The unused checks then show which guesses were wrong, through a dense g × g
matrix, and a second back-substitution corrects the other parity bits. A staircase needs no guess, and 5G's structure
needs one block of them.
"""

from typing import NamedTuple

import numpy as np

from zerocode.codes.code import Code
from zerocode.errors import InputError

MAX_GUESSES = 2048  # the dense matrix grows with the square, to 512 KB here


class Encoding(NamedTuple):
    """The steps of an encoder.

    Each row and column listed here stands for `lift` of them: itself and its cyclic shifts within its block.
    """

    lift: int
    steps: list[tuple[int, int]]  # in order: a row, and the column that it determines
    guessed: list[int]  # the columns that are guessed
    spare: list[int]  # the unused rows whose parities correct the guesses
    corrections: np.ndarray  # [guess, spare row × lift]: a guessed bit is the XOR of the parities marked with 1


def plan_encoding(code: Code, lift: int) -> Encoding:
    """Return the encoder's plan, or raise InputError if it needs more than MAX_GUESSES guesses.

    The plan works on whole blocks of size `lift` if H has full rank and the parity bits fill whole blocks. Otherwise it
    works bit by bit.
    """
    is_parity = ~np.isin(np.arange(code.n), code.free_positions)
    by_block = is_parity.reshape(-1, lift)
    lift = lift if code.rank == code.m and (by_block == by_block[:, :1]).all() else 1
    rows = [row[is_parity[row]].tolist() for row in np.split(code.graph.columns, code.graph.row_start[1:-1])]
    steps, guessed = _peel({row: rows[row] for row in range(0, code.m, lift)}, lift)
    if len(guessed) * lift > MAX_GUESSES:
        raise InputError(
            f"{code.name} needs at least {len(guessed) * lift} dense rows to encode, and the limit is {MAX_GUESSES}; "
            "export a code with a staircase or 5G's structure"
        )
    used = {row for row, _ in steps}
    left_over = [row + shift for row in range(0, code.m, lift) if row not in used for shift in range(lift)]
    effects = _effects_of_guesses(rows, steps, guessed, lift)
    spare, corrections = _invert_effects(
        {row: _xor_of_effects(rows[row], effects) for row in left_over}, len(guessed) * lift
    )
    return Encoding(lift, steps, guessed, spare[::lift], corrections[::lift])


def _peel(rows: dict[int, list[int]], lift: int) -> tuple[list[tuple[int, int]], list[int]]:
    """Solve the parity bits as a peeling decoder does, and return the steps and the first column of each guessed block.

    `rows` maps the first row of each block row to its parity columns.
    """
    unknown = {row: set(columns) for row, columns in rows.items() if columns}
    edges_of: dict[int, list[tuple[int, int]]] = {}  # the (row, column) pairs in each block column
    for row, columns in rows.items():
        for column in columns:
            edges_of.setdefault(column // lift, []).append((row, column))
    ready = [row for row, columns in unknown.items() if len(columns) == 1]
    steps, guessed = list[tuple[int, int]](), list[int]()
    while unknown and len(guessed) * lift <= MAX_GUESSES:
        if not ready:
            # In the check with the fewest unknown bits, guess the bit of highest degree, which helps the most checks.
            fewest_unknown = min(unknown.values(), key=len)
            block = max(sorted(column // lift for column in fewest_unknown), key=lambda block: len(edges_of[block]))
            guessed.append(block * lift)
        elif (row := ready.pop()) in unknown:
            (column,) = unknown[row]
            block = column // lift
            steps.append((row, column))
        else:
            continue
        for row, column in edges_of[block]:
            unknown[row].remove(column)
            if len(unknown[row]) == 1:
                ready.append(row)
            elif not unknown[row]:
                del unknown[row]
    return steps, guessed


def _effects_of_guesses(
    rows: list[list[int]], steps: list[tuple[int, int]], guessed: list[int], lift: int
) -> dict[int, int]:
    """Return, for each parity column, the set of guesses that flip it, as the bits of an integer."""
    columns = [first + shift for first in guessed for shift in range(lift)]
    effects = {column: 1 << at for at, column in enumerate(columns)}
    for row, column in steps:
        for shift in range(lift):
            effects[column - column % lift + (column + shift) % lift] = _xor_of_effects(rows[row + shift], effects)
    return effects


def _xor_of_effects(columns: list[int], effects: dict[int, int]) -> int:
    total = 0
    for column in columns:
        total ^= effects.get(column, 0)
    return total


def _invert_effects(effects: dict[int, int], guesses: int) -> tuple[list[int], np.ndarray]:
    """Choose rows on which the guesses' effects are independent, and return them with the inverse matrix [guess, row].

    `effects` maps each unused row to the set of guesses that flip its parity.
    """
    kept: list[int] = []
    reduced: dict[int, tuple[int, int]] = {}  # by leading bit: an XOR of effects, and the set of kept rows in it
    for row, effect in effects.items():
        summed = 1 << len(kept)
        while effect.bit_length() in reduced:
            other, its_rows = reduced[effect.bit_length()]
            effect, summed = effect ^ other, summed ^ its_rows
        if effect:
            reduced[effect.bit_length()] = effect, summed
            kept.append(row)
    inverse: list[int] = []
    for guess in range(guesses):
        effect, summed = reduced[guess + 1]
        for lower in range(guess):
            summed ^= inverse[lower] if effect >> lower & 1 else 0
        inverse.append(summed)
    bits = [[summed >> at & 1 for at in range(guesses)] for summed in inverse]
    return kept, np.array(bits, np.uint8).reshape(guesses, guesses)
