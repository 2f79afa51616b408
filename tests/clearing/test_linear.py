import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mce_pipeline.clearing.program.linear import Linear

SIZE = 5
ELEMENTS = st.integers(0, SIZE - 1)


@given(st.lists(ELEMENTS, max_size=12), st.lists(ELEMENTS, max_size=8) | st.permutations(range(SIZE)))
def test_chosen_elements_have_their_terms_in_the_order_chosen(rows, chosen):
    columns = np.arange(len(rows))
    whole = Linear(np.array(rows, np.int64), columns, columns + 0.5, np.arange(SIZE, dtype=float))
    part = whole[np.array(chosen, np.int64)]
    expected = [(i, j, j + 0.5) for i, each in enumerate(chosen) for j, row in enumerate(rows) if row == each]
    assert list(zip(part.row, part.column, part.coefficient, strict=True)) == expected
    assert part.constant.tolist() == list(chosen)
