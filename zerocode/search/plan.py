"""What a run is asked to do. It is made once, where the settings come in, and travels down as it is."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.search.rival_code import StoredCode
from zerocode.search.training import Training
from zerocode.settings import Settings
from zerocode.simulation.link import NOISE_AXES

DEFAULT_METHOD = "ppo"
OWN_SETTINGS = ("seed", "method", "preset", "start", "degrees", "beat")


class Plan(Settings):
    """All that decides a run's result, but for its budget."""

    spec: Spec
    seed: int = Field(default=0, ge=0, lt=2**31)
    method: str = DEFAULT_METHOD
    preset: str = "default"
    training: Training = Training()
    start: tuple[int, ...] = ()  # the actions of a starting matrix
    degrees: Annotated[str, StringConstraints(max_length=1000), BeforeValidator(str)] | None = None
    beat: StoredCode | None = None
    # The settings that the search chooses. Until it has, the spec holds any that fit.
    left_open: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_format_2(cls, values: dict[str, Any]) -> dict[str, Any]:
        """It had only `auto_lift`, which is still written for those who read it."""
        kept = {name: value for name, value in values.items() if name != "auto_lift"}
        return ({"left_open": ("lift",)} if values.get("auto_lift") else {}) | kept

    @property
    def is_prepared_first(self) -> bool:
        """Its structure or its design point has to be found before the search begins."""
        return bool(self.left_open or self.spec.fer)

    @property
    def start_draft(self) -> Draft | None:
        return family_of(self.spec).from_actions(self.start) if self.start else None

    def settings(self) -> dict[str, Any]:
        """Under the names that a user gives them, for logging and for comparing with what a user gives."""
        own = {name: getattr(self, name) for name in OWN_SETTINGS}
        found = dict.fromkeys(self.left_open, "auto") | dict.fromkeys(NOISE_AXES if self.spec.fer else ())
        return dict(self.spec) | dict(self.training) | own | found
