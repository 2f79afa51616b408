"""Made-up files in the layouts of EMC's downloads."""

from datetime import date, timedelta

from click.testing import CliRunner

from mce_pipeline.cli.main import main

FIRST = date(2025, 3, 3)
START = "INFORMATION TYPE,DATE,PERIOD,USEP ($/MWh),LCP ($/MWh),DEMAND (MW)"
WITH_CAP = f"{START},SOLAR(MW),TCL (MW),RUSEP ($/MWh),MAP ($/MWh),MAPT ($/MWh),TPC Applied"
STACKS = (
    "Delayed Offer Stacks_Energy,,,\n,,,\n"
    "Date,Period,Lowest to Highest Offer Price ($/MWh),Total Offer Capacity At Specified Offer Price (MW)\n"
)


def mce(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def when(n):
    """The date and period `n` periods after the start of FIRST."""
    return f"{FIRST + timedelta(n // 48):%d-%b-%Y}", n % 48 + 1


def usep_row(n, usep=100, demand=6000, rusep="-", average="-", threshold="-", flag="-"):
    return ["USEP", *when(n), usep, "0.00", demand, "-", "0.000", rusep, average, threshold, flag]


def usep_file(path, rows):
    lines = [WITH_CAP.split(","), *rows]
    path.write_text("".join(",".join(f'"{cell}"' for cell in line) + "\r\n" for line in lines), newline="")
    return path


def stack_file(path, stacks):
    """`stacks` maps a period's number, as `when` counts it, to its (price, MW) pairs."""
    rows = (f"{when(n)[0].upper()},{when(n)[1]},{p},{mw}\n" for n, stack in stacks.items() for p, mw in stack)
    path.write_text(STACKS + "".join(rows))
    return path
