"""How exported C encodes: by back-substitution on H (Richardson and Urbanke, 2001).

A check with one unknown bit gives that bit. Where there is none, a parity bit is guessed to be 0. The checks that are
left over then show which guesses were wrong, through a packed generator that is only as large as the guesses are many,
and a second pass mends the rest. A staircase needs no guess, and 5G's structure one block of them.
"""

from typing import NamedTuple

import numpy as np

from zerocode.codes.code import Code
from zerocode.errors import InputError

MAX_GUESSES = 2048


class Encoding(NamedTuple):
    """Each row and column here stands for `lift` of them: itself and its shifts within its block."""

    lift: int
    steps: list[tuple[int, int]]  # a row, and the column that it gives
    guessed: list[int]  # columns
    spare: list[int]  # rows
    corrections: np.ndarray  # [guessed, each of the spare rows]: the failed checks that add up to a guess


def plan_encoding(code: Code, lift: int) -> Encoding:
    """Block by block if the code has that lift and its parity bits fill whole blocks."""
    is_parity = ~np.isin(np.arange(code.n), code.free_positions)
    by_block = is_parity.reshape(-1, lift)
    lift = lift if code.rank == code.m and (by_block == by_block[:, :1]).all() else 1
    rows = [row[is_parity[row]].tolist() for row in np.split(code.graph.columns, code.graph.row_start[1:-1])]
    steps, guessed = _peel({row: rows[row] for row in range(0, code.m, lift)}, lift)
    if len(guessed) * lift > MAX_GUESSES:
        raise InputError(
            f"{code.name} would need a generator of {len(guessed) * lift} dense rows, past the limit of {MAX_GUESSES}; "
            "export a code with a staircase or 5G's structure"
        )
    used = {row for row, _ in steps}
    left_over = [row + shift for row in range(0, code.m, lift) if row not in used for shift in range(lift)]
    effects = _effects_of_guesses(rows, steps, guessed, lift)
    spare, corrections = _inverse({row: _sum_over(rows[row], effects) for row in left_over}, len(guessed) * lift)
    return Encoding(lift, steps, guessed, spare[::lift], corrections[::lift])


def _peel(rows: dict[int, list[int]], lift: int) -> tuple[list[tuple[int, int]], list[int]]:
    """From the parity columns of each block's first row: the steps, and the first columns of the blocks guessed."""
    unknown = {row: set(columns) for row, columns in rows.items() if columns}
    edges_of: dict[int, list[tuple[int, int]]] = {}  # by block
    for row, columns in rows.items():
        for column in columns:
            edges_of.setdefault(column // lift, []).append((row, column))
    ready = [row for row, columns in unknown.items() if len(columns) == 1]
    steps, guessed = list[tuple[int, int]](), list[int]()
    while unknown and len(guessed) * lift <= MAX_GUESSES:
        if not ready:  # the heaviest column of the check that lacks least brings the most checks nearer
            lacking = min(unknown.values(), key=len)
            block = max(sorted(column // lift for column in lacking), key=lambda block: len(edges_of[block]))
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
    """For each parity column, the guesses that flip it, as the bits of a number."""
    columns = [first + shift for first in guessed for shift in range(lift)]
    effects = {column: 1 << at for at, column in enumerate(columns)}
    for row, column in steps:
        for shift in range(lift):
            effects[column - column % lift + (column + shift) % lift] = _sum_over(rows[row + shift], effects)
    return effects


def _sum_over(columns: list[int], effects: dict[int, int]) -> int:
    total = 0
    for column in columns:
        total ^= effects.get(column, 0)
    return total


def _inverse(effects: dict[int, int], guesses: int) -> tuple[list[int], np.ndarray]:
    """Of the guesses' effects on some rows: as many rows as determine them, and the inverse on those."""
    kept: list[int] = []
    reduced: dict[int, tuple[int, int]] = {}  # by its highest guess: a sum of effects, and the kept rows in that sum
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
