"""What to solve and how: the options of one run."""

from typing import Annotated, Literal

from pydantic import Field

from milp_loop.instance import Instance, Seconds, Spread
from milp_loop.timetable import DwellMode
from milp_loop.validation import Number, Record, Whole
from milp_loop.waiting import Accounting

Method = Literal["milp", "ga"]
Formulation = Literal["tight", "textbook"]

Amount = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]


class Options(Record):
    """The keyword arguments of `solve`, which are also the flags of `milp-loop solve`."""

    method: Method = "milp"
    dwell: DwellMode = "station"
    accounting: Accounting = "steady"

    headway_range: Seconds | None = None
    dwell_range: Seconds | None = None
    walk_spread: Spread | None = None
    max_outbound_wait: Amount | Literal["original"] | None = None
    max_platform_load: Amount | None = None

    formulation: Formulation = "tight"
    presolve: bool = True
    warm_start: bool = True
    segments: Annotated[Whole, Field(ge=1)] | None = None

    population: Annotated[Whole, Field(ge=4, le=10_000)] = 100
    generations: Annotated[Whole, Field(ge=0)] = 1000
    crossover: Share = 0.9
    mutation: Share = 0.3

    time_limit: Amount | None = 600.0
    gap: Share = 0.0
    seed: Seed = 0
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = None

    @property
    def overrides(self) -> list[str]:
        """A sentence for each option that changes the instance's own rules."""
        keys = {"headway_range", "dwell_range", "walk_spread"}
        keys |= {"max_outbound_wait", "max_platform_load"}
        given = self.model_dump(include=keys, exclude_none=True)
        return [f"Under the option {key} = {value}." for key, value in given.items()]

    def applied_to(self, instance: Instance) -> Instance:
        """The instance with the ranges and the walk spread that these options override."""
        ranges = self.model_dump(include={"headway_range", "dwell_range"}, exclude_none=True)
        if ranges:
            instance = instance.replace(limits=instance.limits.replace(**ranges))
        if self.walk_spread is not None:
            feeders = [feeder.replace(walk_spread=self.walk_spread) for feeder in instance.feeders]
            instance = instance.replace(feeders=feeders)
        return instance
