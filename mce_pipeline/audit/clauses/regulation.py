"""D.18: regulation."""

from mce_pipeline.audit.clauses.energy import to_the_facility
from mce_pipeline.audit.expression import Expression
from mce_pipeline.audit.grid import SYSTEM
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program
from mce_pipeline.audit.schedule import Schedule


def regulation(program: Program, m: Market, s: Schedule, deficit: Expression) -> None:
    offered = m.regulation.enters & ~m.is_storage
    on = s.switch("regulation_eligibility_switch")
    for clause, name, excess in (
        ("D.18.1.3", "RegulationMax", s.generation + s.regulation - m.facility.numbers("regulation_max_mw")),
        ("D.18.1.4", "RegulationMin", m.facility.numbers("regulation_min_mw") - s.generation + s.regulation),
    ):
        program.at_most(
            clause, name, m.facilities, excess, 0.0, where=offered & on, charges=to_the_facility(m)
        )
    name = "no regulation outside its range"
    program.at_most("D.18.1.5", name, m.facilities, s.regulation, 0.0, where=offered & ~on)
    short = m.regulation_requirement_mw - s.regulation.total() - deficit
    program.at_most("D.18.2.1", "regulation balance", SYSTEM, short, 0.0)
