"""Faults put into the engine itself, for the audit to find."""

import numpy as np

from mce_pipeline.clearing.program.builder import Builder

DROPPED_MW = 1e4


def shift_rows(monkeypatch, name, by_mw):
    """Gives every row of one family `by_mw` more room."""
    add_rows = Builder.add_rows

    def shifted(self, family, over, relation, **options):
        if family == name:
            relation = relation._replace(excess=relation.excess - by_mw)
        return add_rows(self, family, over, relation, **options)

    monkeypatch.setattr(Builder, "add_rows", shifted)
    _without_cuts(monkeypatch)


def widen_variables(monkeypatch, name, by_mw):
    variable = Builder.variable

    def widened(self, family, over, *, upper=np.inf, **options):
        if family == name:
            upper = upper + by_mw
        return variable(self, family, over, upper=upper, **options)

    monkeypatch.setattr(Builder, "variable", widened)
    _without_cuts(monkeypatch)


def _without_cuts(monkeypatch):
    """They repeat some constraints, and would undo the fault."""
    cut = Builder.cut

    def lifted(self, name, over, relation):
        cut(self, name, over, relation._replace(excess=relation.excess - DROPPED_MW))

    monkeypatch.setattr(Builder, "cut", lifted)
