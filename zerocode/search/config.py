"""The typed configuration of a search: the problem, the method, the training settings and the reference code."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, StringConstraints, field_validator

from zerocode.channels.registry import NOISE_AXES
from zerocode.codes.code import Code
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.codes.record import DECODER_KEYS, code_from, record_of
from zerocode.errors import InputError
from zerocode.evaluation.evaluator import Evaluator
from zerocode.problem.design import Design, Draft
from zerocode.problem.spec import Spec
from zerocode.problem.structure import Structure
from zerocode.settings import Settings
from zerocode.simulation.link import LinkSettings


class StoredCode(Settings):
    """A reference or start code as a run stores it, so that the run can go on without the code's file."""

    name: str
    record: dict[str, Any]

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        """Two records can hold one code, so the codes are compared."""
        return isinstance(other, StoredCode) and (self.name, self.code()) == (other.name, other.code())

    @classmethod
    def of(cls, code: Code) -> "StoredCode":
        """Return the stored form of a code."""
        return cls(name=code.name, record=record_of(code))

    def code(self) -> Code:
        """Return the code."""
        code = code_from(self.record)
        code.name = self.name
        return code


def standard_reference(spec: Spec) -> Code | None:
    """Return the code that 5G would transmit, if it has one of that size and family."""
    try:
        return spec.family.new_radio_code()
    except InputError:
        return None


def references_by_length(spec: Spec, beat: Code | None) -> list[Code]:
    """Return the reference code at each of the spec's lengths: prefixes of `beat`, or 5G's codes if it has them all."""
    lengths = spec.structure.lengths
    if beat:
        return [first_bits(beat, length) for length in lengths]
    sizes = [spec.structure.model_copy(update={"n": length, "shorter_lengths": ()}) for length in lengths]
    codes = [standard_reference(spec.with_parts(size)) for size in sizes]
    return [code for code in codes if code] if all(codes) else []


def reference_link(spec: Spec, code: Code) -> LinkSettings:
    """Return the spec's settings for a reference code. A code of another family gets its own usual decoder."""
    if type(code) is spec.decoder.decoder_type.code_class:
        return spec.link
    shared = {"list_size": spec.decoder.list_size} if spec.decoder.sets("list_size") else {}
    return LinkSettings.for_code(code, **dict(spec.channel), count=spec.objective.count, **shared)


DEFAULT_METHOD = "ppo"
NAMED_STARTS = ("general", "none")
OWN_KEYWORDS = ("seed", "method", "preset", "start", "degrees", "beat")
PAPER_STEPS = 3_000_000


class Training(Settings):
    """How a policy is trained. docs/method.md explains each field, and the defaults are the edge scorer's."""

    policy: Literal["planner", "scorer", "flat", "gnn", "gnn-mlp"] = Field(
        default="scorer", description="The network: planner (default), scorer, flat, gnn or gnn-mlp."
    )
    returns: Literal["relative", "paper", "shaped"] = "relative"
    learning_rate: float = Field(default=4e-3, gt=0)
    episodes: int = Field(default=16, ge=2, le=1024)
    rollout_steps: int = Field(default=2048, ge=2)
    epochs: int = Field(default=2, ge=1)
    minibatch: int = Field(default=256, ge=2)
    gamma: float = Field(default=1.0, gt=0, le=1)
    gae_lambda: float = Field(default=0.98, ge=0, le=1)
    clip: float = Field(default=0.2, gt=0)
    value_coefficient: float = Field(default=0.5, ge=0)
    entropy_coefficient: float = Field(default=0.0, ge=0)
    max_gradient_norm: float = Field(default=0.5, gt=0)
    target_kl: float = Field(default=0.05, gt=0)
    policy_layers: tuple[int, ...] = (32,)
    value_layers: tuple[int, ...] = (32,)
    frame_errors: int = Field(default=500, ge=1)
    importance: bool = Field(default=True, description="Importance sampling for the rewards (default on).")
    warm_start: str = Field(default="general", description="general (default), none, or a run to take weights from.")
    polish: bool = Field(default=True, description="End with a local search (default on).")

    @field_validator("warm_start", mode="before")
    @classmethod
    def _anchor_file(cls, given: Any) -> Any:
        if given is None or str(given).lower() in ("false", "off", "no"):
            return "none"
        return str(Path(given).resolve()) if isinstance(given, str | Path) and given not in NAMED_STARTS else given

    @property
    def has_large_network(self) -> bool:
        """Whether the network reads the bare matrix.

        The others' tensors are too small to gain from threads or a GPU.
        """
        return self.policy not in ("planner", "scorer")

    @property
    def samples_whole_episodes(self) -> bool:
        """Whether episodes run side by side, so that they can be compared. The paper fills a buffer from just one."""
        return self.returns != "paper"

    @property
    def fits_a_general_policy(self) -> bool:
        """Whether the package ships weights for this network."""
        return not self.has_large_network and self.has_network_of(Training(policy=self.policy))

    def has_network_of(self, other: "Training") -> bool:
        """Return whether the other's weights fit this network."""
        return all(getattr(self, name) == getattr(other, name) for name in ("policy", "policy_layers", "value_layers"))


# These replace the preset's values for the planner, which learns more from many cheap episodes than from precise ones.
_FOR_THE_PLANNER = {"returns": "relative", "learning_rate": 6e-3, "episodes": 32, "epochs": 1, "minibatch": 2048}
_PAPER = Training(
    policy="flat",
    returns="paper",
    learning_rate=1e-5,
    rollout_steps=2048,
    epochs=10,
    minibatch=64,
    gamma=0.99,
    gae_lambda=0.95,
    clip=0.2,
    value_coefficient=0.5,
    entropy_coefficient=0.01,
    max_gradient_norm=0.5,
    target_kl=0.02,
    policy_layers=(4096, 2048),
    value_layers=(2048, 1024),
    frame_errors=100,
    importance=False,
    warm_start="none",
    polish=False,
)
PRESETS = {
    "default": Training(),
    "paper": _PAPER,
    "paper-cpu": _PAPER.replace(
        policy_layers=(256, 256),
        value_layers=(256, 256),
        returns="shaped",
        importance=True,
        learning_rate=7e-4,
        gae_lambda=0.6,  # A shaped reward holds most of its edge's effect, and those of later edges mainly add noise.
        episodes=16,
        epochs=4,
        minibatch=256,
    ),
}


def training_settings(preset: str = "default", **changes: Any) -> Training:
    """Return a preset with some changes. A network that no general policy fits starts cold."""
    if preset not in list(PRESETS):
        raise InputError(f"unknown preset {preset!r}; use {', '.join(PRESETS)}")
    training = PRESETS[preset].replace(**(_FOR_THE_PLANNER if changes.get("policy") == "planner" else {}) | changes)
    if training.policy == "planner" and training.returns != "relative":
        raise InputError(
            f"the planner is rewarded for its last matrix only; for {training.returns} returns use another policy"
        )
    if "warm_start" in changes or training.fits_a_general_policy:
        return training
    return training.replace(warm_start="none")


class TriedStructure(Settings):
    """One structure of the structure search: its values for the open keywords, and the actions of its best matrix."""

    keywords: dict[str, Any]
    actions: tuple[int, ...] = ()


def _count_or_value(value: Any) -> Any:
    """The structure search punctures leading columns, so their count says it all."""
    return len(value) if isinstance(value, tuple) else value


def _as_spec(given: Any) -> Spec:
    return given if isinstance(given, Spec) else Spec.from_record(given)


class SearchConfig(Settings):
    """All that decides a run's result, but for its budget. It is made once, where the user's settings come in."""

    spec: Annotated[Spec, PlainValidator(_as_spec), PlainSerializer(Spec.keywords)]
    seed: int = Field(default=0, ge=0, lt=2**31, description="The seed of all randomness (default 0).")
    method: str = Field(default=DEFAULT_METHOD, description="The method that proposes matrices.")
    preset: str = Field(default="default", description="default; paper, for its settings; or paper-cpu, for two cores.")
    training: Training = Training()
    # The next two are given as codes. A start is kept as the actions that build it.
    start: tuple[int, ...] = Field(default=(), description="A code to improve.")
    beat: StoredCode | None = Field(
        default=None, description="The reference code. It gives n, k, the most edges, and any stored decoder."
    )
    degrees: Annotated[str, StringConstraints(max_length=1000), BeforeValidator(str)] | None = Field(
        default=None, description="For peg: a degree distribution like 2:0.5,3:0.5, or richardson."
    )
    # The keywords that the structure search chooses. Until it has, the spec holds any values that fit.
    left_open: tuple[str, ...] = ()
    is_prepared: bool = False  # The spec has its chosen structure and its first design SNR.
    structures_tried: tuple[TriedStructure, ...] = ()  # best first
    open_value: float | None = None  # the scale or offset with which the method decodes, where the spec leaves it open
    given_decoder: tuple[str, ...] = ()  # under a processor's budget, the decoder's keywords that the user fixed

    @property
    def fixed_decoder(self) -> dict[str, Any]:
        """Under a processor's budget, the settings that every decoder must have. The search chooses the others."""
        return {name: getattr(self.spec.decoder, name) for name in self.given_decoder}

    @property
    def needs_preparing(self) -> bool:
        """Whether the structure, the design SNR or the open value must still be found, before the method can start."""
        is_open = self.left_open or self.spec.objective.has_target_fer or self.spec.decoder.open_parameter
        return bool(is_open) and not self.is_prepared

    @property
    def may_use_general_policy(self) -> bool:
        """Whether the general policy's matrices may enter the library. After a cold start, none may."""
        return self.training.warm_start != "none"

    @property
    def relies_on_local_search(self) -> bool:
        """Whether even a brief local search helps, because the matrices that it starts from are far from the best.

        Only a planner with a warm start draws good ones at once, and it neither knows of a minimum distance or of
        several lengths, nor moves a bit to another slot.
        """
        is_good_at_once = self.training.policy == "planner" and self.may_use_general_policy
        structure = self.spec.structure
        return not is_good_at_once or any(
            (self.start, structure.min_distance, structure.has_open_placement, structure.is_rate_compatible)
        )

    @property
    def lists_sparser_codes(self) -> bool:
        """Whether the library has codes with other edge counts. A rate-compatible one has all the time to itself."""
        return not self.spec.structure.is_rate_compatible

    @property
    def designs_each_edge_count(self) -> bool:
        """Whether the library's sparser codes get short designs of their own, or are the method's own candidates."""
        has_a_source = self.lists_sparser_codes and (self.may_use_general_policy or self.training.polish)
        return self.spec.objective.has_target_fer and not self.spec.family.has_one_size and has_a_source

    @property
    def start_draft(self) -> Draft | None:
        """The matrix to improve, if there is one."""
        return self.spec.family.from_actions(self.start) if self.start else None

    def prepared(self, evaluator: Evaluator, leaders: Sequence[Design]) -> Self:
        """Return the configuration with an evaluator's settings, given the best design of each structure tried."""
        tried = [
            TriedStructure(
                keywords={name: _count_or_value(getattr(design.structure, name)) for name in self.left_open},
                actions=tuple(design.matrix.actions),
            )
            for design in leaders
        ]
        chosen = evaluator.spec.with_parts(leaders[0].structure) if leaders else evaluator.spec
        return self.replace(spec=chosen, is_prepared=True, structures_tried=tried, open_value=evaluator.open_value)

    def unrestricted(self, structure: Structure) -> Structure:
        """Return a structure without any template that the search chose. That guides training, but binds no result."""
        return structure.model_copy(update={"structure": None}) if "structure" in self.left_open else structure

    def structure_leaders(self) -> list[Design]:
        """Return the best design of each structure that was tried, best first."""
        specs = [
            (self.spec.replace(**tried.keywords), tried.actions) for tried in self.structures_tried if tried.actions
        ]
        return [spec.design(spec.family.from_actions(actions)) for spec, actions in specs]

    def keywords(self) -> dict[str, Any]:
        """Return the settings under the names that a user gives them, with "auto" or None for what the search finds."""
        own = {name: getattr(self, name) for name in OWN_KEYWORDS}
        chosen = [name for name in DECODER_KEYS if self.spec.budget.is_set and name not in self.given_decoder]
        found = dict.fromkeys([*self.left_open, *chosen], "auto")
        design_snr = dict.fromkeys(NOISE_AXES) | {"offsets_db": ()} if self.spec.objective.has_target_fer else {}
        return self.spec.keywords() | dict(self.training) | own | found | design_snr
