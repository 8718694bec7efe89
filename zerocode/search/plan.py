"""What a run is asked to do. It is made once, where the settings come in, and travels down as it is."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.search.training import Training
from zerocode.settings import Settings

DEFAULT_METHOD = "ppo"
OWN_SETTINGS = ("seed", "method", "preset", "start", "degrees")


class Plan(Settings):
    """All that decides a run's result, but for its budget."""

    spec: Spec
    seed: int = Field(default=0, ge=0, lt=2**31)
    method: str = DEFAULT_METHOD
    preset: str = "default"
    training: Training = Training()
    start: tuple[int, ...] = ()  # the actions of a starting matrix
    degrees: Annotated[str, StringConstraints(max_length=1000), BeforeValidator(str)] | None = None
    auto_lift: bool = False  # the spec then holds any lift that fits, until one is chosen

    @property
    def start_draft(self) -> Draft | None:
        return family_of(self.spec).from_actions(self.start) if self.start else None

    def settings(self) -> dict[str, Any]:
        """Under the names that a user gives them, for logging and for comparing with what a user gives."""
        own = {name: getattr(self, name) for name in OWN_SETTINGS}
        return dict(self.spec) | dict(self.training) | own | ({"lift": "auto"} if self.auto_lift else {})
