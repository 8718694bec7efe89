"""How a noise level is shown to people. Searches, simulations and stored fields always hold it as an Eb/N0 in dB."""

from dataclasses import dataclass
from typing import Any, ClassVar

Interval = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    """Eb/N0 in dB, for codes of a given rate. A channel that has no Eb/N0 of its own has a subclass."""

    rate: float = 1.0

    field: ClassVar[str] = "ebn0_db"  # of a measured point
    noun: ClassVar[str] = "Eb/N0"
    title: ClassVar[str] = "Eb/N0 (dB)"  # on a plot
    verb: ClassVar[str] = "requires"
    heading: ClassVar[str] = "Required Eb/N0"
    unit: ClassVar[str] = " dB"
    digits: ClassVar[int] = 2

    def value(self, ebn0_db: float) -> float:
        """Return the place of an Eb/N0 on the axis."""
        return ebn0_db

    def span(self, interval_db: Interval) -> Interval:
        """Return the ends of an interval on the axis, the lower one first."""
        low, high = sorted(map(self.value, interval_db))
        return low, high

    def describe(self, ebn0_db: float | None, interval_db: Interval | None = None) -> str:
        """Return text such as "4.07 dB (4.06–4.09)". None stands for a target that was not reached."""
        if ebn0_db is None:
            return "not reached"
        text = f"{self.value(ebn0_db):.{self.digits}f}{self.unit}"
        return text + (
            " ({:.{digits}f}–{:.{digits}f})".format(*self.span(interval_db), digits=self.digits) if interval_db else ""
        )

    def title_for(self, target: str) -> str:
        """Return a heading such as "Eb/N0 for FER 1e-4"."""
        return f"{self.noun[0].upper()}{self.noun[1:]} for {target}"

    def describe_level(self, ebn0_db: float) -> str:
        """Return a level that was chosen and not measured, such as "5 dB"."""
        return f"{self.value(ebn0_db):.3g}{self.unit}"

    def describe_gain(self, ebn0_db: float, gain_db: float, interval_db: Interval | None = None) -> str:
        """Return how much better `ebn0_db` is than a level that lies `gain_db` above it, with any interval."""
        better = 1 if self.value(1) > self.value(0) else -1

        def gain(db: float) -> str:
            return f"{better * (self.value(ebn0_db + db) - self.value(ebn0_db)):.{self.digits}f}"

        return (
            gain(gain_db) + self.unit + (f" ({gain(interval_db[0])} to {gain(interval_db[1])})" if interval_db else "")
        )

    def own_figures(self, name: str, ebn0_db: float | None, interval_db: Interval | None = None) -> dict[str, Any]:
        """Return what a record or a table needs beside an Eb/N0 that it calls `name`, to state it on this axis."""
        if self.field == Axis.field or ebn0_db is None:
            return {}
        ends = zip(("_low", "_high"), self.span(interval_db), strict=True) if interval_db else ()
        return {f"{name}_{self.field}{end}": round(value, 5) for end, value in (("", self.value(ebn0_db)), *ends)}


DECIBELS = Axis()
