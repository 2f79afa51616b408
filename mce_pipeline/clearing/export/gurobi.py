"""A program as a model of Gurobi's. A licence limits what it solves, and not what it builds."""

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from mce_pipeline.clearing.export.named_program import NamedProgram
from mce_pipeline.clearing.solvers.gurobi import quiet_environment
from mce_pipeline.clearing.tolerances import INTEGRALITY, MIP_GAP


def gurobi_model(program: NamedProgram, environment: gp.Env | None) -> gp.Model:
    """Returns the model, unsolved. With no environment it gets a quiet one of its own."""
    columns = program.columns
    rows = program.rows
    model = gp.Model("NetBenefit", env=environment or quiet_environment())
    model.ModelSense = GRB.MAXIMIZE
    x = model.addMVar(
        len(columns.name),
        lb=columns.lower,
        ub=columns.upper,
        obj=columns.benefit,
        vtype=np.where(columns.binary, GRB.BINARY, GRB.CONTINUOUS),
        name=columns.name.tolist(),
    )
    model.addMConstr(rows.matrix, x, rows.sense, rows.rhs, name=rows.name.tolist())  # type: ignore[call-overload]
    model.update()
    # Gurobi's own gap would stop some $30,000 short of the optimum.
    model.setParam("MIPGap", 0.0)
    model.setParam("MIPGapAbs", MIP_GAP)
    model.setParam("IntFeasTol", INTEGRALITY)
    return model
