"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

import importlib
import os
import pkgutil
from typing import Any

import click

from mce_pipeline.cli import commands
from mce_pipeline.errors import MceError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has gone
        except (MceError, OSError) as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mce-pipeline")
def main() -> None:
    """Clear Singapore's wholesale electricity market, and study the results."""
    # Dagster reads PostgreSQL's times as UTC, so in any other zone the UI would show runs hours out.
    os.environ["PGTZ"] = "UTC"


for _module in pkgutil.iter_modules(commands.__path__):
    main.add_command(importlib.import_module(f"{commands.__name__}.{_module.name}").command)
