"""One pair of species in their own frames, by the cheapest sum that hides their grain.

A partner that is narrow enough enters by its moments. Otherwise the error of a mesh is measured
against the next finer one, relative to all that moves the species.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps, by_itself
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.mesh import Mesh, MeshSettings
from landau_mpi.solvers.particle.pairs.narrow import NarrowSum
from landau_mpi.solvers.particle.pairs.nested import Nest, NestedSum
from landau_mpi.solvers.particle.pairs.smooth_error import RateErrorGauge

# Spacings are in those of the coarser lattice. The last would let grain through in the long run,
# and only serves to measure the one before.
_LADDER = (*(MeshSettings(x, 4) for x in (5.2, 3.7, 2.6, 1.85, 1.3, 1.0)), MeshSettings(0.75, 6))
# In widths: a coarser mesh could not keep the diffusion positive.
_COARSEST = 1.05

_NARROW_ERROR = 0.003
# Between two like species, as two beams may be, round-off must not decide: the first wins.
_CLEARLY = 1 - 1e-9
# Under this resolution the tolerance falls as its cube, so that no mesh limits a fine lattice.
_FINE = 0.3
# A run goes back to a coarser mesh once its error is under this share of the tolerance.
_MARGIN = 0.8
# An error of the rates under this is far from one that a run would warn of.
_HARMLESS = 0.01

# A graded lattice's meshes reach to this share of where they are as fine as the lattice; further
# between two species, since a tail's whole drag comes from a core only a few nodes away.
_GRADED_REACH, _GRADED_REACH_BETWEEN = 0.7, 1.1
# The finest mesh of two uniform lattices reaches so many nodes beyond the coarser of them.
_BEYOND = 12


@dataclass(frozen=True)
class _Plan:
    """`narrow` and `anchor` count the groups. The meshes lie about the anchor's centre.

    `doubt` is the part of the last audit's error that shows in drifts and temperatures.
    """

    narrow: int | None
    anchor: int
    is_graded: bool
    setting: int = 0
    doubt: float = 0.0


class SmoothSum:
    """A `PairChoice`. `resolution` is the coarser species'. For the rest, see `RateErrorGauge`."""

    needs_audits = True

    def __init__(
        self,
        ranks: Ranks,
        mesh: Mesh,
        tolerance: float,
        resolution: float,
        masses: Sequence[float],
        weak_drive: bool,
    ) -> None:
        self._ranks, self._mesh, self._masses, self._weak_drive = ranks, mesh, masses, weak_drive
        self._tolerance = tolerance * min(resolution / _FINE, 1.0) ** 3
        self._narrow = NarrowSum(ranks, mesh.gamma)
        ladder = [s for s in _LADDER[:-2] if s.spacing * resolution <= _COARSEST] + [*_LADDER[-2:]]
        # Linear splines cost a third, and will do for a species' rare collisions with itself.
        self._ladder = [replace(ladder[0], order=2)] * (len(masses) == 1) + ladder
        self._plan: _Plan | None = None

    @property
    def has_method(self) -> bool:
        return self._plan is not None

    @property
    def label(self) -> str | None:
        if self._plan is None:
            return None
        if self._plan.narrow is not None:
            return "moments of the narrow species"
        settings = self._ladder[self._plan.setting]
        kind = "nested meshes" if self._plan.is_graded else "mesh"
        return f"{kind} (spacing {settings.spacing:g} h{', linear' * (settings.order == 2)})"

    @property
    def error(self) -> float:
        return self._plan.doubt if self._plan else 0.0

    @property
    def memory(self) -> Any:
        return self._plan and asdict(self._plan)

    def recall(self, memory: Any) -> None:
        is_on_offer = isinstance(memory, dict) and memory["setting"] < len(self._ladder) - 1
        self._plan = _Plan(*(memory[one.name] for one in fields(_Plan))) if is_on_offer else None

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        assert self._plan is not None
        return self._steps(self._plan, [first, second])

    @property
    def narrow(self) -> int | None:
        """Which group enters by its moments, if either does."""
        return self._plan.narrow if self._plan else None

    def has_lapsed(self, groups: Sequence[Group]) -> bool:
        """Whether that group is no longer narrow enough."""
        narrow = self.narrow
        assert narrow is not None
        return self._narrow.error(groups[1 - narrow], groups[narrow]) >= _NARROW_ERROR

    def refit(self, groups: Sequence[Group]) -> None:
        """Lay the meshes out for the groups as they are now."""
        narrow = None
        if len(groups) == 2:
            errors = [self._narrow.error(*groups[::-1]), self._narrow.error(*groups)]
            narrow = int(errors[1] < _CLEARLY * errors[0]) if min(errors) < _NARROW_ERROR else None
        outer = [self._ranks.max(g.local_spacings().max(initial=0.0)) for g in groups]
        anchor = int(outer[0] < _CLEARLY * outer[-1])
        is_graded = outer[anchor] > math.sqrt(2) * max(group.spacing for group in groups)
        # A pair that leaves its moments takes the finest mesh, until an audit finds a coarser.
        fresh = _Plan(narrow, anchor, False, (len(self._ladder) - 2) * (narrow is not None))
        last = self._plan if self._plan and narrow is None else fresh
        self._plan = replace(last, narrow=narrow, anchor=anchor, is_graded=bool(is_graded))

    def audit(
        self, groups: Sequence[Group], whole: Sequence[Floats], is_settled: bool
    ) -> tuple[Floats, Floats]:
        self.refit(groups)
        plan, pair = self._plan, [groups[0], groups[-1]]
        assert plan is not None
        if plan.narrow is not None:
            return self._sum(plan, pair)

        kept: dict[int, tuple[Floats, Floats]] = {}

        def sums(setting: int) -> tuple[Floats, Floats]:
            if setting not in kept:
                # Only neighbours are compared, and an audit sets a run's peak of memory.
                kept.pop(setting - 2, None)
                kept.pop(setting + 2, None)
                kept[setting] = self._sum(replace(plan, setting=setting), pair)
            return kept[setting]

        gauges = [
            RateErrorGauge(
                self._ranks,
                groups[:: 1 - 2 * k],
                self._mesh.gamma,
                self._masses[-1 - k],
                (sums(plan.setting)[k], whole[k]),
                self._weak_drive,
            )
            for k in range(len(groups))
        ]

        @cache
        def errors(setting: int) -> list[float]:
            parts = zip(gauges, sums(setting), sums(setting + 1), strict=False)
            return np.max([one.errors(a - b) for one, a, b in parts], axis=0).tolist()  # type: ignore[no-any-return]

        setting, finest = plan.setting, len(self._ladder) - 2
        while setting < finest and errors(setting)[0] > self._tolerance:
            setting += 1
        # Coarser meshes are cheap to try. Linear splines save too little to unsettle a run for.
        least = int(is_settled and self._ladder[0].order == 2)
        while (
            least < setting <= plan.setting and errors(setting - 1)[0] <= _MARGIN * self._tolerance
        ):
            setting -= 1
        # The finest mesh is costly to measure, and errs by less than the one before it.
        is_sure = setting == finest > least and errors(setting - 1)[1] < _HARMLESS
        self._plan = replace(plan, setting=setting, doubt=errors(setting - is_sure)[1])
        return sums(setting)

    def _sum(self, plan: _Plan, groups: Sequence[Group]) -> tuple[Floats, Floats]:
        return by_itself(self._ranks, self._steps(plan, groups))

    def _steps(self, plan: _Plan, groups: Sequence[Group]) -> Steps[tuple[Floats, Floats]]:
        if plan.narrow is not None:
            pair = groups[1 - plan.narrow], groups[plan.narrow]
            wide, narrow = yield from self._narrow.steps(*pair)
            return (wide, narrow) if plan.narrow else (narrow, wide)
        settings, anchor = self._ladder[plan.setting], groups[plan.anchor]
        assert anchor.frame is not None
        spacing = settings.spacing * max(group.spacing for group in groups)
        is_graded = plan.is_graded and anchor.frame.grading > 0
        if is_graded:
            share = _GRADED_REACH if len(self._masses) == 1 else _GRADED_REACH_BETWEEN
            reach = share / (settings.spacing * anchor.frame.grading)
        else:
            reach = 2 * anchor.reach / spacing + _BEYOND
        nest = Nest(anchor.origin, spacing, settings.order, reach, is_graded)
        return (yield from NestedSum(self._mesh, nest).steps(groups[0], groups[1]))
