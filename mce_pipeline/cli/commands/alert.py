"""`mce alert`."""

from pathlib import Path

import click

from mce_pipeline.cli.options import market_argument, store_option


@click.group("alert")
def command() -> None:
    """Test the channels, check new files, or send waiting alerts.

    The channels are set by MCE_ALERT_WEBHOOK_URL, MCE_ALERT_SLACK_URL, MCE_ALERT_TEAMS_URL, and
    MCE_ALERT_SMTP_HOST with MCE_ALERT_EMAIL_TO.
    """


@command.command("test")
@store_option
def test(store: Path) -> None:
    """Send a test alert to every channel."""
    from mce_pipeline.alerts.notify import send_test_alert

    delivery = send_test_alert(store)
    if delivery.sent:
        click.echo(f"Sent to {', '.join(delivery.sent)}.")
    if delivery.waiting:
        failures = [f"Not sent to {name}: {delivery.reason(name)}." for name in delivery.waiting]
        raise click.ClickException(" ".join(failures))
    if not delivery.sent:
        click.echo(
            f"No channel is configured, so alerts go to the log and to {store / 'alerts' / 'alerts.jsonl'}."
        )


@command.command("check")
@market_argument
@store_option
def check(market: Path, store: Path) -> None:
    """Alert on faults in new files for today and later days. `mce ui` does this by itself."""
    import math

    from mce_pipeline.day.watching.arrivals import check_arrivals
    from mce_pipeline.store.catalog import Store

    click.echo(check_arrivals(market, Store.create(store), budget_s=math.inf))


@command.command("flush")
@store_option
def flush(store: Path) -> None:
    """Send the alerts that a channel has not yet taken."""
    from mce_pipeline.alerts.notify import flush_outbox

    delivery = flush_outbox(store, every=True)
    if delivery.waiting:
        raise click.ClickException(str(delivery))
    click.echo(delivery)
