"""The channels that the environment configures. What they raise never holds a secret."""

import os
from collections.abc import Callable
from functools import partial

from mce_pipeline.alerts import mail, web, webhooks
from mce_pipeline.alerts.alert import Alert

# Sends one alert within so many seconds, or raises DeliveryError.
Send = Callable[[Alert, float], None]

PARTICIPANTS = "participants"  # mail too, but each gets a copy of its own
_WEBHOOKS = {
    "webhook": ("MCE_ALERT_WEBHOOK_URL", webhooks.plain_body, None),
    "slack": ("MCE_ALERT_SLACK_URL", webhooks.slack_body, web.check_slack),
    "teams": ("MCE_ALERT_TEAMS_URL", webhooks.teams_body, web.check_teams),
}


def configured_channels() -> dict[str, Send]:
    """Returns how to send to each channel, by its name.

    A channel that is half set up counts, so that its alerts wait until it is put right.
    """
    settings = {
        name: value for name, value in os.environ.items() if name.startswith("MCE_ALERT_") and value.strip()
    }
    channels: dict[str, Send] = {}
    for name, (variable, body, check) in _WEBHOOKS.items():
        if variable in settings:
            channels[name] = partial(webhooks.post, settings[variable].strip(), body, check)
    if "MCE_ALERT_SMTP_HOST" in settings or "MCE_ALERT_EMAIL_TO" in settings:
        channels["email"] = partial(mail.send, settings)
        channels[PARTICIPANTS] = channels["email"]
    return channels
