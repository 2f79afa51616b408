"""mce backup"""

from pathlib import Path

import click

from mce_pipeline.cli import options


@click.command("backup")
@options.store_option
@click.option("--out", type=options.FOLDER, required=True, help="A new folder, or this store's last backup.")
def command(store: Path, out: Path) -> None:
    """Copy the whole store, while runs go on. Later backups copy only what is new.

    The copy opens as a store. The exit status is 1 if it was not made, or if a new revision is damaged.
    """
    from mce_pipeline.market.calendar import SINGAPORE
    from mce_pipeline.market.wording import counted
    from mce_pipeline.store.backup.update import back_up
    from mce_pipeline.store.catalog import Store

    backup = back_up(Store.open(store), out)
    taken_at = backup.taken_at.astimezone(SINGAPORE)
    click.echo(
        f"{out} is the store as it was at {taken_at:%H:%M:%S on %Y-%m-%d}, Singapore time, "
        f"with {counted(backup.revisions, 'revision')}."
    )
    revisions = counted(backup.new_revisions, "revision")
    files = counted(backup.other_files, "other file")
    click.echo(f"Copied {revisions} and {files}: {backup.copied_bytes / 1e6:,.1f} MB.")
    if backup.damage:
        raise click.ClickException("\n".join(["These were copied as they are, damaged:", *backup.damage]))
