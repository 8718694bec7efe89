"""What a design minimises: the error rate at a fixed SNR, or the SNR that a target FER requires.

The search sees either one as a list of operating points, and minimises a mean of the error rates there.

A rate-compatible code has a point for each length. Their SNRs lie as far apart as those that the reference code
requires, so equal error rates at all points mean equal gains at all lengths.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from zerocode.channels.axes import Axis
from zerocode.channels.layout import Size
from zerocode.channels.registry import NOISE_AXES, ChannelSettings
from zerocode.errors import InputError
from zerocode.problem.structure import Structure
from zerocode.settings import Settings
from zerocode.simulation.required_snr import Target
from zerocode.simulation.sampling import LEAST_IMPORTANCE_FER

PAPER_ITERATIONS = 5
PAPER_TARGET = Target(1e-3, "ber")  # The paper compares codes by the Eb/N0 for this BER.
LEAST_TARGET_FER, MOST_TARGET_FER = 1e-9, 0.5
_LEAST_COUNTED_FER = 1e-6  # Without rare-event sampling, a lower FER takes hours to measure.


class OperatingPoint(NamedTuple):
    """A transmitted length and a design SNR at which a code is scored, and its weight among the objective's points."""

    transmitted: int
    ebn0_db: float
    weight: float = 1.0


class Objective(Settings):
    """The keywords of all objectives. A subclass says what they mean."""

    defaults: ClassVar[Mapping[str, Any]]  # the keywords of a spec that it implies
    is_rate_matched: ClassVar[bool]  # If so, n is the transmitted length, and a mother code is cut to fit it.
    has_target_fer: ClassVar[bool]  # If so, the design SNR follows the best code, and a report ends the design.

    ebn0: float | None = Field(default=None, description="The design SNR in dB (default 5; for polar codes Es/N0 = 3).")
    esn0: float | None = Field(default=None, description="The design SNR as Es/N0 in dB.")
    crossover: float | None = Field(default=None, description="The design SNR as a BSC's crossover probability.")
    erasure: float | None = Field(default=None, description="The design SNR as an erasure channel's probability.")
    objective: Literal["ber", "fer"] = Field(
        default="ber", description="Minimise the ber (default) or the fer (default for polar codes)."
    )
    count: Literal["all", "info"] = Field(
        default="all", description="Count errors over all bits (default) or the info bits (default with --fer)."
    )
    fer: float | None = Field(
        default=None,
        ge=LEAST_TARGET_FER,
        le=MOST_TARGET_FER,
        description="Design a link: minimise the Eb/N0 that this FER requires, down to 1e-9.",
    )

    # For each length, the Eb/N0 in dB that the reference code requires beyond that at the longest.
    offsets_db: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _check_one_level(self) -> Self:
        given = [axis for axis in NOISE_AXES if getattr(self, axis) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} both set the noise level; keep one")
        return self

    @property
    def kind(self) -> Literal["ber", "fer"]:
        """The error rate that the search minimises at the design SNR."""
        return self.objective

    @property
    def target(self) -> Target:
        """The error rate whose required Eb/N0 a library lists."""
        raise NotImplementedError

    @property
    def needs_rare_events(self) -> bool:
        """Whether the target lies below what importance sampling can measure."""
        return self.target.value < LEAST_IMPORTANCE_FER

    def check(self, channel: ChannelSettings) -> None:
        """Refuse a channel on which the objective cannot be measured."""

    def points(self, structure: Structure, channel: ChannelSettings) -> tuple[OperatingPoint, ...]:
        """Return the operating points. The first has the whole code and the design SNR."""
        axis = next(axis for axis in NOISE_AXES if getattr(self, axis) is not None)
        ebn0_db = channel.to_ebn0(axis, getattr(self, axis), structure.size)
        if not structure.is_rate_compatible:
            return (OperatingPoint(structure.transmitted, ebn0_db),)
        offsets_db = (
            self.offsets_db
            if len(self.offsets_db) == len(structure.lengths)
            else self._offsets_of_bound(structure, channel)
        )
        points = [
            OperatingPoint(length, ebn0_db + offset)
            for length, offset in zip(structure.lengths, offsets_db, strict=True)
        ]
        return tuple(reversed(points[1:] if structure.first_code else points))  # No design can change a given code.

    def _offsets_of_bound(self, structure: Structure, channel: ChannelSettings) -> tuple[float, ...]:
        """Return what stands in for `offsets_db` without a reference code."""
        sizes = [Size(length, structure.k) for length in structure.lengths]
        bounds_db = [channel.model.first_guess_db(size, self.target.value) or 0.0 for size in sizes]
        return tuple(bound_db - bounds_db[-1] for bound_db in bounds_db)

    def describe_level(self, ebn0_db: float, axis: Axis) -> str:
        """Return the words for the noise level of its figures, given the design SNR."""
        raise NotImplementedError

    def following(self, ebn0_db: float) -> Self:
        """Return the objective once the best code is known to meet its target at this Eb/N0."""
        raise NotImplementedError

    def at(self, ebn0_db: float) -> Self:
        """Return the objective with another design SNR."""
        return self.model_copy(update=dict.fromkeys(NOISE_AXES) | {"ebn0": round(ebn0_db, 3)})


class FixedSnr(Objective):
    """The least BER or FER at a given SNR, as in the paper."""

    defaults: ClassVar = {"iterations": PAPER_ITERATIONS}
    is_rate_matched = has_target_fer = False

    @property
    def target(self) -> Target:
        return PAPER_TARGET

    def describe_level(self, ebn0_db: float, axis: Axis) -> str:
        return f"{axis.noun} {axis.describe_level(ebn0_db)}"

    def following(self, ebn0_db: float) -> Self:
        return self


class TargetFer(Objective):
    """The least Eb/N0 for a given FER, where a frame is lost if a message bit is wrong."""

    defaults: ClassVar = {"objective": "fer", "count": "info"}
    is_rate_matched = has_target_fer = True

    fer: float = Field(ge=LEAST_TARGET_FER, le=MOST_TARGET_FER)

    @property
    def target(self) -> Target:
        return Target(self.fer)

    def describe_level(self, ebn0_db: float, axis: Axis) -> str:
        return f"at the {axis.noun} that the target {axis.verb}"

    def following(self, ebn0_db: float) -> Self:
        return self.at(ebn0_db)

    def check(self, channel: ChannelSettings) -> None:
        for name, value in self.defaults.items():
            if getattr(self, name) != value:
                raise InputError(f"fer counts frames with a wrong message bit, so {name} is {value}; leave {name} out")
        if self.fer < _LEAST_COUNTED_FER and not channel.model.has_gaussian_llrs:
            raise InputError(
                f"a FER below {_LEAST_COUNTED_FER:g} can be measured only for BPSK and QPSK on AWGN; raise fer"
            )


def objective_type(keywords: Mapping[str, Any]) -> type[Objective]:
    """Return the type of objective that a spec's keywords ask for."""
    return FixedSnr if keywords.get("fer") is None else TargetFer
