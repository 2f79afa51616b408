"""A workbook for submitters to fill in, made from the table definitions."""

from collections.abc import Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from mce_pipeline.intake.reading.layout.vocabulary import WIDE_COLUMNS
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.parameters import Parameters

_NEEDED, _OPTIONAL = PatternFill("solid", fgColor="FFE699"), PatternFill("solid", fgColor="EDEDED")
_GUIDE = (
    "Fill in the sheets that you need, and keep their names. Grey columns may stay empty.",
    "Quantities are in MW, prices in $/MWh, and times are Singapore times.",
    "A period is 1 to 48, or a range such as 17-44. Leave it empty for the whole day.",
    "Each block's quantity is its own size, not a running total.",
    "Offer prices must not fall, and bid prices must not rise.",
    "Only storage has negative quantities. They charge, and come before the blocks that discharge.",
    "An offer with any fault is rejected whole. Your previous or standing offer is used instead.",
)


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


def _headers(table: Table, wide: bool) -> list[tuple[str, Column, bool]]:
    """Each header, its column, and whether it must be filled in."""
    if not wide or table.kind != "submission":
        return [(column.name, column, column.required) for column in table.columns]
    offers = Parameters().offers
    most = {"reserve_offers": offers.reserve_blocks, "regulation_offers": offers.regulation_blocks}
    once = [column for column in table.columns if column.name not in ("block", *WIDE_COLUMNS)]
    return [(column.name, column, column.required) for column in once] + [
        (f"{column.name.removesuffix('_mw')}_{block} ({column.unit})", column, block == 1)
        for block in range(1, most.get(table.name, offers.energy_blocks) + 1)
        for column in table.columns
        if column.name in WIDE_COLUMNS
    ]


def _lay_out(sheet: Worksheet, headers: list[tuple[str, Column, bool]]) -> None:
    sheet.freeze_panes = "B2"
    for number, (header, column, needed) in enumerate(headers, start=1):
        cell, letter = sheet.cell(1, number, header), get_column_letter(number)
        cell.font, cell.fill = Font(bold=True), _NEEDED if needed else _OPTIONAL
        cell.comment = Comment(column.description, "mce")
        sheet.column_dimensions[letter].width = max(len(header) + 3, 18 if column.type == "time" else 12)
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
