"""Successive-cancellation list (SCL) decoding of polar codes, on LANES frames at once. A list of size 1 is plain SC.

The decoder uses the min-sum rule and its path metric, the sum of the |LLR| that a path contradicts. With these, a
frozen or repetition subtree is decoded exactly in one step, and a list that holds every codeword is maximum likelihood.

A node at `level` of the decoding tree covers 2^level bits, and the root's level is `top`. No path is copied when the
list changes. Instead each path has a record of `width` vectors: its origin, which is the index that it had when the
current subtree began, and then that subtree's codeword, 32 bits per word. LLRs are fetched through the origin.
"""

from dataclasses import replace

import numpy as np

from zerocode.codes.polar import PolarCode
from zerocode.decoding.base import DecoderKind
from zerocode.decoding.lanes import (
    LANES,
    Vector,
    absolute,
    aligned,
    bits_of,
    flip_sign,
    floats,
    inlined,
    kernel,
    load,
    maximum,
    minimum,
    store,
    where,
    words,
)
from zerocode.kernel_cache import cached_kernel

_EXCLUDED_METRIC = 1e30  # above the metric of any real path
_ALL_LANES = (1 << LANES) - 1


class ListDecoder:
    """An SCL kernel for one polar code. It returns the best path that passes the CRC, or else the best of all."""

    def __init__(self, code: PolarCode, list_size: int) -> None:
        n, self._n, self._list_size = code.n, code.n, list_size
        self._leaves = np.array(_leaves(code.frozen), np.int64)
        checks = (
            np.pad(code.matrix[code.m - code.crc :], ((0, 0), (0, -n % 32))) if code.crc else np.zeros((0, 32), bool)
        )
        self._checks = np.packbits(checks, axis=1, bitorder="little").view(np.uint32)
        records = (n.bit_length() + 2) * list_size * (1 + max(n // 32, 1))
        self._memory = aligned(n * list_size + n), aligned(records).view(np.uint32), aligned(2 * list_size)

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames that do not decode to all zeros, and their words. See `Kernel`."""
        found, decided = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count = _decode(self._leaves, self._checks, self._list_size, llrs, frames, self._memory, found, decided)
        return found[:count], decided[:count]


LIST = DecoderKind(
    "scl",
    lambda code, parameters: ListDecoder(code, parameters.list_size),
    lambda parameters: f"min-sum SCL-{parameters.list_size}",
    reads=("list_size",),
    code_class=PolarCode,
    weaker=lambda parameters: [{"decoder": "sc"}],
    ignores_gain=lambda parameters: True,
    cost=20,
)
SUCCESSIVE_CANCELLATION = replace(
    LIST, name="sc", kernel=lambda code, _: ListDecoder(code, 1), describe=lambda _: "min-sum SC", reads=()
)


def _leaves(frozen: np.ndarray) -> list[tuple[int, bool]]:
    """Return the pruned tree's leaves from left to right, each as (level, whether it has an information bit).

    A leaf is a largest subtree in which every position is frozen, except perhaps the last.
    """
    if frozen[:-1].all():
        return [(len(frozen).bit_length() - 1, not frozen[-1])]
    return _leaves(frozen[: len(frozen) // 2]) + _leaves(frozen[len(frozen) // 2 :])


@inlined
def _llr_row(level: int, path: int, list_size: int, top: int) -> int:
    """Return the row at which a path's LLRs of a level begin. All paths share the channel LLRs at the top level."""
    return (list_size << level) + (path << level if level < top else 0) - list_size


@inlined
def _find_sources(origin: Vector, paths: int, sources: np.ndarray) -> int:
    """Fill `sources` with rows of (path, the lanes whose origin is that path), and return the number of rows."""
    count = 0
    for path in range(paths):
        lanes = (origin ^ path) < 1
        sources[count, 0], sources[count, 1] = path, lanes
        count += lanes != 0
    return count


@inlined
def _fetch(array: np.ndarray, first: int, stride: int, sources: np.ndarray, count: int) -> Vector:
    """Return a vector in which each lane comes from its own source path, at row `first` + path × `stride`."""
    value = load(array, first + sources[0, 0] * stride)
    for at in range(1, count):
        value = where(sources[at, 1], load(array, first + sources[at, 0] * stride), value)
    return value


@kernel
def _left_child_llrs(llrs: np.ndarray, level: int, paths: int, list_size: int, top: int) -> None:
    """Compute each path's LLRs for a left child at `level`: the f function, sign(a) sign(b) min(|a|, |b|)."""
    half = 1 << level
    for path in range(paths):
        parent, child = _llr_row(level + 1, path, list_size, top), _llr_row(level, path, list_size, top)
        for at in range(half):
            a, b = load(llrs, parent + at), load(llrs, parent + half + at)
            store(llrs, child + at, flip_sign(minimum(absolute(a), absolute(b)), bits_of(a) ^ bits_of(b)))


@kernel
def _right_child_llrs(
    llrs: np.ndarray,
    records: np.ndarray,
    width: int,
    level: int,
    paths: int,
    list_size: int,
    top: int,
    sources: np.ndarray,
) -> None:
    """Compute each path's LLRs for a right child at `level`: the g function, b ± a by the left child's codeword."""
    half, parent = 1 << level, _llr_row(level + 1, 0, list_size, top)
    for path in range(paths):
        left, child = (level * list_size + path) * width, _llr_row(level, path, list_size, top)
        sources[0, 0] = 0
        count = _find_sources(load(records, left), paths, sources) if level + 1 < top else 1
        for at in range(half):
            a = _fetch(llrs, parent + at, 2 * half, sources, count)
            b = _fetch(llrs, parent + half + at, 2 * half, sources, count)
            store(llrs, child + at, b + flip_sign(a, load(records, left + 1 + (at >> 5)) << (31 - (at & 31))))


@kernel
def _extend_paths(
    llrs: np.ndarray, first: int, level: int, has_information_bit: bool, paths: int, list_size: int,
    metrics: np.ndarray, records: np.ndarray, current: int, width: int,
) -> int:  # fmt: skip
    """Extend each path over a leaf, keep the best `list_size` paths, write their records and return their number.

    Each path first takes its better choice of bit. The other choices, whose metrics go in `metrics[list_size:]`, then
    fill the list or replace its worst paths.
    """
    ones = (1 << min(1 << level, 32)) - 1
    for path in range(paths):
        for_zero, for_one = floats(0.0), floats(0.0)
        for at in range(1 << level):
            llr = load(llrs, first + (path << level) + at)
            for_zero -= minimum(llr, 0.0)
            for_one += maximum(llr, 0.0)
        if not has_information_bit:
            for_one = floats(_EXCLUDED_METRIC)
        metric = load(metrics, path)
        store(metrics, path, metric + minimum(for_zero, for_one))
        store(metrics, list_size + path, metric + maximum(for_zero, for_one))
        store(records, current + path * width, words(path))
        store(records, current + path * width + 1, where(for_one < for_zero, words(ones), 0))
    if has_information_bit and paths < list_size:
        for path in range(paths):
            store(metrics, paths + path, load(metrics, list_size + path))
            store(records, current + (paths + path) * width, words(path))
            store(records, current + (paths + path) * width + 1, load(records, current + path * width + 1) ^ ones)
        paths *= 2
    elif has_information_bit and list_size > 1:
        _replace_worst(metrics, list_size, records, current, width, ones)
    for path in range(paths):
        for word in range(2, 1 + (1 << level >> 5)):
            store(records, current + path * width + word, load(records, current + path * width + 1))
    return paths


@kernel
def _replace_worst(
    metrics: np.ndarray, list_size: int, records: np.ndarray, current: int, width: int, ones: int
) -> None:
    """Replace the worst path with the best of the other choices, for as long as that improves any lane.

    A replaced path's own other choice is worse still, so no choice is ever taken from an overwritten record.
    """
    while True:
        worst, best = load(metrics, 0), load(metrics, list_size)
        for path in range(1, list_size):
            worst, best = maximum(worst, load(metrics, path)), minimum(best, load(metrics, list_size + path))
        swapping = best < worst
        if not swapping:
            return
        origin, bits, unassigned = words(0), words(0), swapping
        for path in range(list_size):
            lanes = (load(metrics, list_size + path) <= best) & unassigned
            unassigned &= ~lanes
            origin, bits = (
                where(lanes, words(path), origin),
                where(lanes, load(records, current + path * width + 1), bits),
            )
            store(metrics, list_size + path, where(lanes, _EXCLUDED_METRIC, load(metrics, list_size + path)))
        for path in range(list_size):
            lanes, record = (worst <= load(metrics, path)) & swapping, current + path * width
            swapping &= ~lanes
            store(metrics, path, where(lanes, best, load(metrics, path)))
            store(records, record, where(lanes, origin, load(records, record)))
            store(records, record + 1, where(lanes, bits ^ ones, load(records, record + 1)))


@kernel
def _combine_codewords(
    records: np.ndarray, left: int, right: int, joined: int, width: int, level: int, paths: int, sources: np.ndarray
) -> None:
    """Combine the codewords of two sibling subtrees into their parent's codeword, (left xor right, right)."""
    word_count = 1 << level >> 5
    for path in range(paths):
        own, target = right + path * width, joined + path * width
        count = _find_sources(load(records, own), paths, sources)
        store(records, target, _fetch(records, left, width, sources, count))
        for word in range(1, 1 + max(word_count, 1)):
            upper = load(records, own + word)
            lower = _fetch(records, left + word, width, sources, count) ^ upper
            if word_count:
                store(records, target + word, lower)
                store(records, target + word_count + word, upper)
            else:
                store(records, target + word, lower | (upper << (1 << level)))


@kernel
def _select_path(
    records: np.ndarray, first: int, width: int, paths: int, metrics: np.ndarray, checks: np.ndarray, chosen: int
) -> int:
    """Copy the winning path's codeword to the record `chosen`, and return the lanes in which it is not all zeros.

    The winner has the least metric among the paths that pass the CRC, or among all paths if none passes.
    """
    best, best_passes = floats(np.inf), 0
    for path in range(paths):
        record, passes = first + path * width, _ALL_LANES
        for check in checks:
            parity = words(0)
            for word in range(width - 1):
                parity ^= load(records, record + 1 + word) & check[word]
            for shift in (16, 8, 4, 2, 1):
                parity ^= parity >> shift
            passes &= (parity & 1) < 1
        better = (passes & ~best_passes) | (~(passes ^ best_passes) & (load(metrics, path) < best))
        best, best_passes = where(better, load(metrics, path), best), best_passes | passes
        for word in range(1, width):
            store(records, chosen + word, where(better, load(records, record + word), load(records, chosen + word)))
    nonzero = 0
    for word in range(1, width):
        nonzero |= words(0) < load(records, chosen + word)
    return nonzero


@cached_kernel(error_model="numpy")
def _decode(
    leaves: np.ndarray,
    checks: np.ndarray,
    list_size: int,
    received: np.ndarray,
    frames: int,
    memory: tuple[np.ndarray, np.ndarray, np.ndarray],
    found: np.ndarray,
    decisions: np.ndarray,
) -> int:
    """Decode the frames, fill `found` and `decisions` with those that are not all zeros, and return their number.

    `records` has one block of `list_size` records for the finished left subtree of each level, then two working blocks.
    """
    llrs, records, metrics = memory
    n, top = decisions.shape[1], 0
    while 1 << top < n:
        top += 1
    width, sources, reported = 1 + max(n >> 5, 1), np.zeros((list_size + 1, 2), np.int64), 0
    block, channel = list_size * width, _llr_row(top, 0, list_size, top) * LANES
    for first_frame in range(0, frames, LANES):
        lanes = min(LANES, frames - first_frame)
        for lane in range(lanes):
            for column in range(n):
                llrs[np.uint64(channel + column * LANES + lane)] = received[
                    np.uint64((first_frame + lane) * n + column)
                ]
        store(metrics, 0, floats(0.0))
        paths, position, level = 1, 0, top
        for leaf_level, has_information_bit in leaves:
            if position:  # `level` is that of the left subtree just finished
                _right_child_llrs(llrs, records, width, level, paths, list_size, top, sources)
            while level > leaf_level:
                level -= 1
                _left_child_llrs(llrs, level, paths, list_size, top)
            current = (top + 1 if position >> level & 1 else level) * block
            first = _llr_row(level, 0, list_size, top)
            paths = _extend_paths(
                llrs, first, level, has_information_bit != 0, paths, list_size, metrics, records, current, width
            )
            while position >> level & 1:
                spare = (2 * top + 3) * block - current
                joined = spare if position >> (level + 1) & 1 else (level + 1) * block
                _combine_codewords(records, level * block, current, joined, width, level, paths, sources)
                current, level = joined, level + 1
            position += 1 << leaf_level
        chosen = (top + 1) * block
        nonzero = _select_path(records, top * block, width, paths, metrics, checks, chosen)
        for lane in range(lanes):
            if nonzero >> lane & 1:
                found[reported] = first_frame + lane
                for column in range(n):
                    decisions[reported, column] = (
                        records[(chosen + 1 + (column >> 5)) * LANES + lane] >> (column & 31) & 1
                    )
                reported += 1
    return reported
