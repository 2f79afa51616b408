"""A workbook for submitters to fill in, made from the table definitions."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from mce_pipeline.intake.reading.layout.vocabulary import WIDE_COLUMNS
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.parameters import Parameters

_NEEDED = PatternFill("solid", fgColor="FFE699")
_OPTIONAL = PatternFill("solid", fgColor="EDEDED")
_GUIDE = (
    "Fill in the sheets that you need, and keep their names. Grey columns may stay empty.",
    "Save the workbook in your own folder: from/NAME/days/YYYY-MM-DD/ for one day.",
    "In from/NAME/standing/YYYY-MM-DD/ it applies from that day on. Each filled sheet replaces your last.",
    "Offers, bids and outages count only for your own facilities.",
    "Quantities are in MW, prices in $/MWh, and times are Singapore times.",
    "A period is 1 to 48, or a range such as 17-44. Leave it empty for the whole day.",
    "Each block's quantity is its own size, not a running total.",
    "Offer prices must not fall, and bid prices must not rise.",
    "Only storage has negative quantities. They charge, and come before the blocks that discharge.",
    "An offer with any fault is rejected whole. Your previous or standing offer is used instead.",
)


class _Header(NamedTuple):
    text: str
    column: Column
    needed: bool  # it must be filled in


def write_template(path: Path, tables: Sequence[Table], *, wide: bool) -> None:
    workbook = Workbook()
    guide = workbook.worksheets[0]
    guide.title = "Read me"
    for line in _GUIDE:
        guide.append([line])
    for table in tables:
        guide.append([])
        guide.append([f"{table.name}: {table.about}"])
        guide.cell(guide.max_row, 1).font = Font(bold=True)
        for column in table.columns:
            guide.append([column.name, column.description])
        _lay_out(workbook.create_sheet(table.name), _headers(table, wide))
    guide.column_dimensions["A"].width = 30
    workbook.save(path)


def _headers(table: Table, wide: bool) -> list[_Header]:
    if not wide or table.kind != "submission":
        return [_Header(column.name, column, column.required) for column in table.columns]
    once = [column for column in table.columns if column.name not in ("block", *WIDE_COLUMNS)]
    in_each_block = [column for column in table.columns if column.name in WIDE_COLUMNS]
    headers = [_Header(column.name, column, column.required) for column in once]
    for block in range(1, _most_blocks(table) + 1):
        for column in in_each_block:
            text = f"{column.name.removesuffix('_mw')}_{block} ({column.unit})"
            headers.append(_Header(text, column, needed=block == 1))
    return headers


def _most_blocks(table: Table) -> int:
    offers = Parameters().offers
    most = {"reserve_offers": offers.reserve_blocks, "regulation_offers": offers.regulation_blocks}
    return most.get(table.name, offers.energy_blocks)


def _lay_out(sheet: Worksheet, headers: list[_Header]) -> None:
    sheet.freeze_panes = "B2"
    for number, (text, column, needed) in enumerate(headers, start=1):
        cell = sheet.cell(1, number, text)
        cell.font = Font(bold=True)
        cell.fill = _NEEDED if needed else _OPTIONAL
        cell.comment = Comment(column.description, "mce")
        letter = get_column_letter(number)
        least_width = 18 if column.type == "time" else 12
        sheet.column_dimensions[letter].width = max(len(text) + 3, least_width)
        if column.type == "name" or column.ranges:
            sheet.column_dimensions[letter].number_format = "@"  # or 007 turns into 7, and 1-12 into a date
        elif column.type == "time":
            sheet.column_dimensions[letter].number_format = "dd-mmm-yyyy hh:mm"
        if column.choices:
            choices = DataValidation(
                type="list", formula1=f'"{",".join(column.choices)}"', showErrorMessage=True
            )
            choices.add(f"{letter}2:{letter}100000")
            sheet.add_data_validation(choices)
