"""The keywords of the public functions, as types that an editor completes and mypy checks.

The settings models validate the values and describe them. A test holds the two sets of names equal.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

Columns = int | str | Iterable[int]  # a count of leading columns, text such as "0-3,9", or the columns


class DecoderKeywords(TypedDict, total=False):
    """The decoder and its parameters. docs/simulator.md describes them."""

    decoder: str
    schedule: Literal["flooding", "layered"]
    iterations: int
    scale: float | None
    offset: float | None
    bits: int | None
    llr_limit: float | None
    list_size: int
    osd: int | None
    retries: int
    max_false_alarm: float | None


class ChannelKeywords(TypedDict, total=False):
    """The channel, the modulation and the interleaver. docs/channels.md describes them."""

    channel: str | Path
    modulation: str
    blocks: int | None
    interleaver: Literal["none", "round-robin", "random", "5g"] | None


class ReceiverKeywords(DecoderKeywords, ChannelKeywords, total=False):
    """The decoder and the channel."""


class BudgetKeywords(TypedDict, total=False):
    """What the exported decoder may cost on a Cortex-M4. docs/decoders.md describes it."""

    max_instructions: float | None
    max_ram: int | None


class TuningKeywords(ReceiverKeywords, BudgetKeywords, total=False):
    """The channel, the budget, and the decoder's settings that are fixed."""


class LinkKeywords(ReceiverKeywords, total=False):
    """The decoder, the channel, and the bits whose errors count."""

    count: Literal["all", "info"]


class SpecKeywords(LinkKeywords, BudgetKeywords, total=False):
    """A design problem. docs/design.md and docs/constraints.md describe it."""

    family: str
    n: int | Sequence[int]
    k: int
    crc: int | str
    lift: int | Literal["auto"]
    circulants: int
    structure: Literal["dual-diagonal", "staircase", "5g-bg1", "5g-bg2", "root-check"] | None
    punctured: Columns
    template: str | Path | None
    girth: int | None
    min_degree: int | None
    max_degree: int | None
    max_check_degree: int | None
    max_edges: int | Sequence[int] | None
    min_distance: int | None
    partial_order: bool
    constraint: str | Path | None
    ebn0: float | None
    esn0: float | None
    crossover: float | None
    erasure: float | None
    objective: Literal["ber", "fer"]
    fer: float | None
    # A stored spec of a rate-compatible code has these. They follow from n, max_edges, start and the reference code.
    shorter_lengths: Sequence[int]
    shorter_max_edges: Sequence[int]
    first_code: str | None
    offsets_db: Sequence[float]


class DesignKeywords(SpecKeywords, total=False):
    """Changes to the problem, the method, and the training settings of docs/method.md."""

    seed: int
    method: str
    preset: str
    start: Any  # whatever `load_code` takes
    beat: Any
    degrees: str | None
    policy: Literal["planner", "scorer", "flat", "gnn", "gnn-mlp"]
    returns: Literal["relative", "paper", "shaped"]
    learning_rate: float
    episodes: int
    rollout_steps: int
    epochs: int
    minibatch: int
    gamma: float
    gae_lambda: float
    clip: float
    value_coefficient: float
    entropy_coefficient: float
    max_gradient_norm: float
    target_kl: float
    policy_layers: Sequence[int]
    value_layers: Sequence[int]
    frame_errors: int
    importance: bool
    warm_start: str | Path | None
    polish: bool
