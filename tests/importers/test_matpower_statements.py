"""However a case's statements are laid out, assignments are read and code is refused."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.errors import InputError
from mce_pipeline.importers.matpower.statements import assignments

VALUES = {"mpc.baseMVA": "1e2", "mpc.bus": "[1 2; 3 4]", "mpc.names": "{'a%', 'it''s; }'}", "mpc.a.b": "-.5"}
BETWEEN = st.sampled_from([";", ", ", "\n", ";\r\n\n", " % it's mpc = f(mpc)\n", ";\n%{\nmpc = 1\n%}\n"])
EQUALS = st.sampled_from(["=", " = ", "\t=\t", " = ... it's next\n  "])
CODE = st.sampled_from(
    ["mpc = f(mpc)", "mpc.bus(1) = 0", "define_constants", "mpc.a.b = 1 + 1", "mpc.bus = x"]
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.permutations(list(VALUES)), EQUALS, BETWEEN, CODE, st.integers(0, len(VALUES)))
def test_layout_changes_nothing_and_hides_no_code(targets, equals, between, code, place):
    statements = [f"{target}{equals}{VALUES[target]}" for target in targets]
    variable, found = assignments(Path("case.m"), between.join(statements))
    assert variable == "mpc"
    assert {target: each.value for target, each in found.items()} == VALUES | {"mpc.names": "{'', ''}"}
    statements.insert(place, code)
    with pytest.raises(InputError, match="not a plain assignment"):
        assignments(Path("case.m"), between.join(statements))
