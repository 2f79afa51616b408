import re
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.errors import InputError
from mce_pipeline.intake.scenario.changes import ACTIONS
from mce_pipeline.intake.scenario.file import read_scenario, require_within

OUT = '[[change]]\naction = "take_out"\nelement = "G1"\n'


def read(folder, text, encoding="utf-8"):
    path = folder / "s.toml"
    path.write_bytes(text.encode(encoding))
    return read_scenario(path, "s.toml")


@pytest.mark.parametrize(
    ("written", "periods"),
    [("20", [20]), ('"3-5"', [3, 4, 5]), ('"1, 47 to 48"', [1, 47, 48]), ('[9, "1-2", 9]', [1, 2, 9])],
)
def test_periods(tmp_path, written, periods):
    assert read(tmp_path, f"{OUT}periods = {written}")[0].change.periods == periods


@pytest.mark.parametrize(
    ("written", "days"),
    [("2026-01-05", [5]), ('[2026-01-07, "2026-01-05"]', [5, 7]), ('"2026-01-05 to 2026-01-07"', [5, 6, 7])],
)
def test_days(tmp_path, written, days):
    assert read(tmp_path, f"{OUT}days = {written}")[0].change.days == [date(2026, 1, day) for day in days]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    text = OUT.replace("G1", "Gé").replace("\n", "\r\n")
    assert read(tmp_path, text, encoding)[0].change.element == ["Gé"]


def test_a_bus_may_be_named_by_number(tmp_path):
    (entry,) = read(tmp_path, '[[change]]\naction = "add_demand"\nmw = 5\nnode = [12, "x"]')
    assert entry.change.node == ["12", "x"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "s.toml has no changes"),
        ('[change]\naction = "withdraw"', "each under a [[change]] heading"),
        ("[[changes]]", "'changes' is not known here"),
        ("[[change]]\naction = withdraw", "not valid TOML: Invalid value (at line 2"),
        ("[[change]]\nmw = 5", "It needs an action"),
        (f'{OUT}\n[[change]]\naction = "trip"', "s.toml, change 2 (line 5): There is no action 'trip'"),
        ('[[change]]\naction = "take_out"', "It needs element."),
        ('[[change]]\naction = "take_out"\nelements = "G1"', "no key 'elements'. Was 'element' meant?"),
        ('[[change]]\naction = "take_out"\nelement = []', "The list is empty"),
        (f"{OUT}periods = 49", "periods is 49. Give periods from 1 to 48"),
        (f'{OUT}periods = "9-3"', "Give periods from 1 to 48"),
        (f"{OUT}periods = true", "Give periods from 1 to 48"),
        (f'{OUT}days = "05/01/2026"', "Give days such as"),
        (f'{OUT}days = "2026-01-07 to 2026-01-05"', "Give days such as"),
        ('[[change]]\naction = "scale_demand"\nfactor = "5%"', "factor is '5%'. It must be a valid number"),
        ('[[change]]\naction = "scale_demand"\nfactor = nan', "It must be a finite number"),
        ('[[change]]\naction = "withdraw"\nmw = -5', "mw is -5. It must be greater than 0"),
        ('[[change]]\naction = "reprice"\nprice = 1\nadd = 1', "exactly one of price, factor, add"),
        ('[[change]]\naction = "set_rating"\nline = "AB"', "exactly one of mw, factor"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, text)


def test_a_change_for_other_days_is_an_error(tmp_path):
    entries = read(tmp_path, f"{OUT}days = 2025-01-05")
    require_within(entries, [date(2025, 1, 4), date(2025, 1, 5)])
    with pytest.raises(InputError, match="other days than 2026-01-05"):
        require_within(entries, [date(2026, 1, 5)])


KEYS = st.sampled_from(["periods", "days", "element", "mw", "factor", "node", "block", "parameters", "line"])
VALUES = st.sampled_from(
    ['"G1"', "3", "1.5", "inf", "[]", "[[1]]", "{a = 1}", "2026-01-05", "07:00:00", "true"]
)


@settings(max_examples=150)
@given(st.sampled_from(list(ACTIONS)), st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_file_is_read_or_refused_in_words(tmp_path, action, values):
    text = f'[[change]]\naction = "{action}"\n' + "".join(f"{k} = {v}\n" for k, v in values.items())
    try:
        (entry,) = read(tmp_path, text)
    except InputError as error:
        assert str(error).startswith("s.toml, change 1 (line 1): ")
    else:
        assert entry.change.model_fields_set == {"action", *values}
