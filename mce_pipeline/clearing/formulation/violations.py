"""D.21: violation groups, and what their blocks cost."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import ClassMembers, Ints, Members, Rows, ranks_within
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import THE_SYSTEM, Builder
from mce_pipeline.clearing.program.linear import Linear
from mce_pipeline.market.parameters import PenaltyBlock


@dataclass(frozen=True)
class Slack:
    clause: str
    group: Ints
    variable: Linear


class ViolationGroups:
    """The groups of one kind, each of which charges for the sum of its slack variables.

    Every MW of slack is charged the first block's penalty directly, and `close` adds what later blocks
    cost on top. With one unlimited block, the default, the group then needs no row at all.
    """

    def __init__(
        self, builder: Builder, clause: str, kind: str, groups: Members, blocks: list[PenaltyBlock]
    ) -> None:
        self._builder = builder
        self._kind = kind
        self.clause = clause
        self.groups = groups
        self.blocks = blocks
        self.slacks: list[Slack] = []

    def slack(self, clause: str, name: str, over: Rows, group: Ints) -> Linear:
        weight = preference.breach(over.id) + 10 * np.sqrt(len(self.slacks))
        variable = self._builder.variable(name, over, cost=self.blocks[0].price, preference=weight, lazy=True)
        self.slacks.append(Slack(clause, group, variable))
        return variable

    def close(self) -> None:
        first, *later = self.blocks
        if np.isinf(first.max_mw):
            return
        size = len(self.groups)
        beyond = sum((each.variable.sum_by(each.group, size) for each in self.slacks), Linear.zeros(size))
        name = f"ViolationGroupBlock {self._kind}"
        for j, block in enumerate(later, start=2):  # D.21.7, D.21.8
            extra = block.price - first.price
            beyond -= self._builder.variable(
                name, self.groups, block=str(j), upper=block.max_mw, cost=extra, lazy=True
            )
        self._builder.add_rows(self.clause, self.groups, beyond <= first.max_mw, lazy=True)


class Violations:
    def __init__(self, builder: Builder, period: Period) -> None:
        penalties = period.registry.parameters.violations
        # D.21.1, or D.21.2 in a re-run, where the limits that would feed it are not there.
        self.line = ViolationGroups(builder, "D.21.1", "line", period.network.lines, penalties.line)
        # D.21.5 and D.21.5A, with the sums of D.21.5.1 to D.21.5.6 and D.21.5A.1.
        self.facility = ViolationGroups(
            builder, "D.21.5", "facility", period.registry.facilities, penalties.facility
        )
        self.security = ViolationGroups(
            builder, "D.21.6", "security", period.security_constraints, penalties.security
        )

    def close(self) -> None:
        for groups in (self.line, self.facility, self.security):
            groups.close()


@dataclass(frozen=True)
class Tranches(Rows):
    """The blocks of the penalties for a shortfall."""

    reserve_class: Ints  # -1 for regulation
    block: Ints


@dataclass(frozen=True)
class Deficit:
    """A shortfall of reserve or regulation, which is the sum of its tranches (D.21.3, D.21.4)."""

    tranches: Linear
    group: Ints
    total: Linear


def reserve_deficit(builder: Builder, period: Period, risk: Linear) -> Deficit:
    registry = period.registry
    classes = registry.classes
    penalties = [each.deficit for each in registry.class_parameters]
    deficit, rank = _tranches(builder, "D.21.3", "reserve", classes, penalties)
    first = deficit.tranches[rank < 1].sum_by(deficit.group[rank < 1], len(classes))
    first_two = deficit.tranches[rank < 2].sum_by(deficit.group[rank < 2], len(classes))
    builder.constrain("D.21.3.1", classes, first <= registry.of_classes("violation_proportion") * risk)
    builder.constrain("D.21.3.2", classes, first_two <= risk - period.minimum_risk_mw)
    return deficit


def regulation_deficit(builder: Builder, period: Period) -> Deficit:
    regulation = period.registry.parameters.regulation
    deficit, rank = _tranches(builder, "D.21.4", "regulation", THE_SYSTEM, [regulation.deficit])
    room_mw = max(period.regulation_requirement_mw - regulation.minimum_mw, 0.0)
    builder.constrain("D.21.4.1", THE_SYSTEM, deficit.tranches[rank == 0] <= room_mw)
    return deficit


def _tranches(
    builder: Builder, clause: str, service: str, over: Members, penalties: list[list[PenaltyBlock]]
) -> tuple[Deficit, Ints]:
    """Adds a variable for each block of each penalty. Returns them, and each one's rank in its penalty."""
    blocks = [block for penalty in penalties for block in penalty]
    counts = np.array([len(penalty) for penalty in penalties], dtype=np.int64)
    group = np.repeat(np.arange(len(penalties)), counts)
    ids = np.arange(len(blocks))
    rank = ranks_within(counts)
    reserve_class = group if isinstance(over, ClassMembers) else np.full(len(ids), -1)
    tranches = builder.variable(
        f"ViolationGroupBlock {service}",
        Tranches(ids, reserve_class, rank + 1),
        upper=np.array([block.max_mw for block in blocks]),  # D.21.7
        cost=np.array([block.price for block in blocks]),  # D.21.8
        preference=preference.breach(ids),
    )
    total = builder.expression(clause, f"Deficit{service.title()}", over, tranches.sum_by(group, len(over)))
    return Deficit(tranches, group, total), rank
