"""A receipt shows a sender how its files were understood, and nothing of a rival's."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.cli.main import main
from mce_pipeline.intake.receipts.receipt import receipts
from mce_pipeline.intake.receipts.text import as_text
from tests.builders import DAY
from tests.intake.markets import OFFER_HEADER, STANDING, TODAY, workbook, write

OWN = f"from/Amber Power/{TODAY}"
RIVALS = f"from/Cobalt/{TODAY}"
REGISTER = {
    f"{STANDING}/nodes.csv": "node\nA",
    f"{STANDING}/facilities.csv": """
        facility,participant,kind,node,max_mw
        AMB1,Amber Power,generator,A,200
        AMB2,Amber Power,generator,A,100
        COB1,Cobalt,generator,A,500
        """,
}
SENT = {
    f"from/Amber Power/{STANDING}/energy_offers.csv": f"{OFFER_HEADER}\nAMB1,1-44,1,70,200",
    f"{OWN}/energy offers.xlsx": workbook(
        Monday=[
            ["Unit", "From", "To", "Price 1", "MW 1", "Price 2", "MW 2", "Ramp Up", "Submitted at"],
            ["AMB1", "08:00", "12:00", -5, 120, 95.505, 80, 4, "2026-01-04 10:00"],
            ["AMB2", "08:00", "12:00", 60, 101, None, None, None, "2026-01-04 10:00"],
        ]
    ),
    f"{OWN}/outages.csv": "element,period\nAMB2,3-4\nAMB2,48",
    f"{RIVALS}/energy_offers.csv": f"{OFFER_HEADER}\nCOB1,,1,333,444",
}


def validate(market, *options, status=0):
    result = CliRunner().invoke(main, ["validate", str(market), "--date", str(DAY), *map(str, options)])
    assert result.exit_code == status, result.output
    return result.output


def test_a_receipt_has_the_periods_times_blocks_and_sources_before_any_demand_has_come(tmp_path):
    text = validate(write(tmp_path, REGISTER | SENT), "--sender", "amber")
    standing = f"  In force: the standing submission, in from/Amber Power/{STANDING}/energy_offers.csv\n"
    assert (
        "AMB1: energy offers\n"
        f"{standing}"
        "    periods 1-16   00:00 to 08:00  200 MW at $70.00/MWh  (row 2)\n"
        f"  In force: the day's submission of 2026-01-04 10:00, in {OWN}/energy offers.xlsx, sheet Monday\n"
        "    periods 17-24  08:00 to 12:00  120 MW at -$5.00/MWh; 80 MW at $95.505/MWh; "
        "ramp_up_mw_per_min 4  (row 2)\n"
        f"{standing}"
        "    periods 25-44  12:00 to 22:00  200 MW at $70.00/MWh  (row 2)\n"
        "  Nothing is in force\n"
        "    periods 45-48  22:00 to 24:00  no offer\n"
    ) in text
    assert "AMB2: energy offers\n  Nothing is in force.\n" in text
    assert "Rejected\n  AMB2: " in text and "[above_capacity]" in text
    assert (
        "    periods 3-4    01:00 to 02:00  out of service  (row 2)\n"
        "    period 48      23:30 to 24:00  out of service  (row 3)\n"
    ) in text


def test_a_receipt_names_what_was_not_read(tmp_path):
    files = {
        f"{OWN}/reserve offers.xlsx": b"PK\x03\x04 cut short",
        f"{OWN}/demand.csv": "period,load_mw\n1,5",
    }
    text = validate(write(tmp_path, REGISTER | SENT | files), "--sender", "Amber Power")
    for file in files:
        assert f"  {file}: not read as any table for this day\n" in text
        assert text.count(file) > 1  # a finding says why
    assert f"  {OWN}/outages.csv: read as outages\n" in text


def test_only_a_senders_own_faults_decide_its_exit_status(tmp_path):
    market = write(tmp_path, REGISTER | SENT)
    validate(market, status=1)  # there is no demand yet
    validate(market, "--sender", "Cobalt", "--strict")
    validate(market, "--sender", "Amber Power", "--strict", status=1)
    assert "Cobalt" in validate(market, "--sender", "Cobolt", status=1)


def test_a_name_that_is_not_registered_yet_gets_a_receipt_that_says_so(tmp_path):
    files = {f"from/Newcomer/{TODAY}/energy_offers.csv": f"{OFFER_HEADER}\nNEW1,,1,50,10"}
    text = validate(write(tmp_path, REGISTER | SENT | files), "--sender", "Newcomer")
    assert "No facility is registered to this name" in text


@pytest.mark.parametrize("name", ["../Amber", "..", "A" * 300])
def test_each_receipt_is_written_in_a_folder_of_its_own_whatever_the_name(tmp_path, name):
    register = {file: text.replace("Cobalt", name) for file, text in REGISTER.items()}
    offers = {f"{TODAY}/energy_offers.csv": f"{OFFER_HEADER}\nAMB1,,1,11,10\nCOB1,,1,22,10"}
    market = write(tmp_path / "market", register | offers | {f"{TODAY}/demand.csv": "period,load_mw\n1,5"})
    validate(market, "--receipts", tmp_path / "out")
    written = {path.parent.name: path.read_text() for path in (tmp_path / "out").glob(f"*/{DAY}.txt")}
    own = written.pop("Amber Power")
    (rivals,) = written.values()
    assert "$11.00" in own and "$22.00" not in own
    assert "$22.00" in rivals and "$11.00" not in rivals


def receipt_beside(rivals_files):
    """Amber also sends rows for its rival's facility, and one with no facility that is known."""
    prying = f"{OFFER_HEADER}\nCOB1,,1,5,9999\nCOB1,3,2,1,1\nCOB9,,1,5,5"
    files = REGISTER | SENT | {f"{OWN}/energy_offers.csv": prying} | rivals_files
    with TemporaryDirectory() as scratch:
        return as_text(receipts(write(Path(scratch), files), DAY)["Amber Power"])


RIVALS_ROW = st.tuples(
    st.sampled_from(["COB1", "AMB1", "AMB2", "X"]),
    st.sampled_from(["", "3", "1-48", "49"]),
    st.sampled_from(["1", "2"]),
    st.sampled_from(["17.25", "x", "1e9"]),
    st.sampled_from(["10", "600"]),
).map(",".join)
RIVALS_FILE = st.sampled_from(
    [
        f"{RIVALS}/energy_offers.csv",
        f"{RIVALS}/regulation_offers.csv",
        f"from/Cobalt/{STANDING}/energy_offers.csv",
        f"{TODAY}/energy_offers/Cobalt.csv",
    ]
)


@pytest.mark.slow
def test_nothing_that_a_rival_sends_changes_a_letter_of_the_receipt():
    alone = receipt_beside({f"{RIVALS}/energy_offers.csv": None})
    assert "[not_owner]" in alone

    @settings(max_examples=15)
    @given(st.dictionaries(RIVALS_FILE, st.lists(RIVALS_ROW, min_size=1, max_size=3), min_size=1))
    def holds(rows_by_file):
        files = {file: "\n".join([OFFER_HEADER, *rows]) for file, rows in rows_by_file.items()}
        assert receipt_beside(files) == alone

    holds()
