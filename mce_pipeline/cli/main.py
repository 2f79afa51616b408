"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

import atexit
import importlib
import os
import pkgutil
import sys
from contextlib import suppress
from typing import Any

import click

from mce_pipeline.cli import commands
from mce_pipeline.errors import MceError


def _end_at_once(status: list[int]) -> None:
    if status:
        with suppress(OSError, ValueError):  # then the usual ending reports the stream that failed
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status[0])


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """As a program, it ends without taking its libraries apart object by object, which is slow."""
        status: list[int] = []
        atexit.register(_end_at_once, status)  # first in, so it runs after the libraries' own handlers
        try:
            return self.main(*args, **kwargs)
        except SystemExit as ending:
            if args == () and isinstance(ending.code, int):
                status.append(ending.code)
            raise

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


for _module in pkgutil.iter_modules(commands.__path__):
    main.add_command(importlib.import_module(f"{commands.__name__}.{_module.name}").command)
