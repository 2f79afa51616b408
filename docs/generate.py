"""Writes the manual's generated pages. Run `python docs/generate.py` after changing a command or a table."""

import inspect
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click

from mce_pipeline.cli.main import main
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.tables import TABLES

REFERENCE = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/generate.py. Change the code, and run it again. -->"
SHARED_BY = 3  # an option that this many commands take in the same sense is described once
KINDS = {"standing": "", "period": "By period. ", "submission": "Submissions. "}


def pages() -> dict[Path, str]:
    return {
        REFERENCE / "commands.md": commands_page(),
        REFERENCE / "input-tables.md": tables_page(),
        REFERENCE / "result-tables.md": results_page(),
    }


def commands_page() -> str:
    commands = list(_commands(main.make_context("mce", [], resilient_parsing=True)))
    uses = Counter(row for context in commands for row in _option_rows(context).values())
    shared = sorted(row for row, count in uses.items() if count >= SHARED_BY)
    parts = [
        "# Commands",
        NOTICE,
        "`mce COMMAND --help` prints the same. A command exits with 0 when it has done its work, "
        "1 when it could not, and 2 when it was called wrongly.",
        "## Options that several commands take",
        _table(["Option", "Meaning"], shared),
    ]
    for context in commands:
        parts += _command_section(context, shared)
    return "\n\n".join(parts) + "\n"


def _commands(context: click.Context) -> Iterator[click.Context]:
    """Yields the context of each command that is not a group, in the order of the help."""
    group = context.command
    if not isinstance(group, click.Group):
        yield context
        return
    for name, command in sorted(group.commands.items()):
        if not command.hidden:
            yield from _commands(click.Context(command, context, info_name=name))


def _command_section(context: click.Context, shared: list[str]) -> list[str]:
    command = context.command
    arguments = [each.make_metavar(context) for each in command.params if isinstance(each, click.Argument)]
    options = _option_rows(context)
    own = [row for row in options.values() if row not in shared]
    also = [f"`{name}`" for name, row in options.items() if row in shared]
    description = inspect.cleandoc(command.help or "").replace("\b\n", "")
    parts = [f"## `{' '.join([context.command_path, *arguments])}`", description]
    if own:
        parts.append(_table(["Option", "Meaning"], own))
    if also:
        parts.append(f"Takes {', '.join(also)}.")
    return parts


def _option_rows(context: click.Context) -> dict[str, str]:
    """Returns a table row for each of the command's options, by the option's name."""
    rows = {}
    for option in context.command.params:
        record = option.get_help_record(context) if isinstance(option, click.Option) else None
        if record is not None:
            usage, meaning = record
            in_brackets = re.sub(r"\s*\[(.*)\]$", r" (\1)", meaning).replace("]  [", "; ")
            rows[option.opts[0]] = _row(f"`{usage}`", in_brackets)
    return rows


def tables_page() -> str:
    parts = [
        "# Input tables",
        NOTICE,
        "[The market folder](market-folder.md) says where these tables go. A column in bold is needed.",
    ]
    for table in TABLES.values():
        columns = _table(["Column", "Values"], [_column_row(column) for column in table.columns])
        parts += [f"## `{table.name}`", _about(table), columns]
    return "\n\n".join(parts) + "\n"


def _about(table: Table) -> str:
    sentences = [table.about]
    if table.facility_kinds:
        sentences.append(f"From a facility of kind {' or '.join(table.facility_kinds)}.")
    sentences.append(f"{KINDS[table.kind]}Key: {', '.join(table.key)}.")
    if table.required:
        sentences.append("It must exist.")
    return " ".join(sentences)


def _column_row(column: Column) -> str:
    values = column.description
    if column.aliases:
        values += f" Also headed {', '.join(f'`{name}`' for name in column.aliases)}."
    name = f"**`{column.name}`**" if column.required else f"`{column.name}`"
    return _row(name, values)


def results_page() -> str:
    parts = [
        "# Result tables",
        NOTICE,
        "A cleared day is published as these tables. [Results](results.md) says how the prices are formed.\n"
        "`mce run --out DIR` writes each table as `NAME.csv`, and `mce query` reads them as views.\n"
        "In CSV a missing value is empty, and a flag is `true` or `false`.",
        "Every table starts with `trading_date`, a Singapore date, and `period`, 1 to 48.",
    ]
    for table in RESULTS.values():
        key = f"\nKey: {', '.join(table.key)}." if table.key else ""
        columns = [
            f"- `{column.name}`: {column.description}"
            for column in table.columns
            if column.name not in ("trading_date", "period")
        ]
        parts += [f"## `{table.name}`", f"{table.description}.{key}", "\n".join(columns)]
    return "\n\n".join(parts) + "\n"


def _table(headers: list[str], rows: list[str]) -> str:
    return "\n".join([_row(*headers), "|---" * len(headers) + "|", *rows])


def _row(*cells: str) -> str:
    escaped = [cell.replace("|", "\\|") for cell in cells]
    return f"| {' | '.join(escaped)} |"


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
