"""What stops one region or step, while the others go on."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

from xvario._pipeline.groups import Group
from xvario._pipeline.plan import Plan
from xvario._pipeline.study import Study

NO_MODEL = "no model"


class Obstacle(ValueError):
    """An error whose message names the cause and the remedy, and whose status sums it up."""

    def __init__(self, message: str, status: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Reporter:
    """A call with a single answer raises its obstacle. One with several warns, and goes on."""

    plan: Plan
    single: bool
    variables: Sequence[Hashable]
    models: Sequence[str]

    @classmethod
    def of(cls, study: Study, models: Sequence[str]) -> Self:
        answers = math.prod(study.field.steps[dim] for dim in study.kept) * len(study.field.values)
        by_region = study.plan.regions is not None and not study.plan.pool_regions
        return cls(
            study.plan, answers * len(models) == 1 and not by_region, study.field.names, models
        )

    def report(self, obstacle: Obstacle, group: Group, step: int, model: int = 0) -> None:
        if self.single:
            raise ValueError(str(obstacle)) from None
        places = self.plan.describe(group.regions[0], group.steps[step, :1])
        which = [repr(self.variables[group.variable])] if len(self.variables) > 1 else []
        which += [f"the model {self.models[model]!r}"] if len(self.models) > 1 else []
        places = [f"{' with '.join(which)} in {place}" for place in places] if which else places
        group.notes.add(f"{obstacle} The result is NaN for {{}}.", *places)
