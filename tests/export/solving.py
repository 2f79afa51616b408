"""Solvers that know nothing but an exported file."""

import gurobipy as gp
import highspy

from mce_pipeline.clearing.export.files import file_of
from mce_pipeline.clearing.solvers.highs import own_scheduler

HALF_A_CENT = 0.005


def written(program, path):
    path.write_bytes(file_of(program, path.suffix, ["A remark."]))
    return path


@own_scheduler()
def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_gurobi(path):
    with gp.Env(params={"OutputFlag": 0, "MIPGap": 0, "Threads": 1}) as env, gp.read(str(path), env) as model:
        return optimum(model)


def optimum(model):
    model.optimize()
    assert model.Status == gp.GRB.OPTIMAL
    return model.ObjVal
