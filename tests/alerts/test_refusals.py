"""Whatever a channel refuses stays owed, and goes once when the channel is put right."""

import pytest

from mce_pipeline.alerts.notify import alert_failed, flush_outbox, keep_addresses
from mce_pipeline.alerts.owed import OwedAlert, owed_alerts
from tests.alerts.test_alerts import REJECTED, mce, publish
from tests.builders import DAY

DESK, DUTY = "desk@example.org", "duty@example.org"
WRAPPED = "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error {} with"
NO_ACKNOWLEDGEMENT = "HTTP 200, but its reply is not an acknowledgement"


@pytest.mark.parametrize("reply", ["554 5.7.1", "550", "452 4.2.2", "421 4.3.2"])
@pytest.mark.parametrize("refused", [["MAIL"], ["DATA"], [DUTY], [DESK, DUTY], [DESK, "DATA"]], ids=str)
def test_a_refused_mail_reaches_each_recipient_once(tmp_path, mail, monkeypatch, refused, reply):
    monkeypatch.setenv("MCE_ALERT_EMAIL_TO", f"The Desk <{DESK}>; {DUTY};")
    mail.refusals = dict.fromkeys(refused, f"{reply} Not with s3cret")
    monkeypatch.setattr("mce_pipeline.alerts.outbox._FIRST_PAUSE_S", 60)  # longer than there is for a retry
    assert "Sent" not in str(alert_failed(tmp_path, DAY, "The solver gave up"))
    (owed,) = owed_alerts(tmp_path)
    assert (owed.day, owed.channel) == (DAY, "email")
    assert owed.reason.startswith(f"SMTP {reply}") and "s3cret" not in owed.reason
    assert mce("alert", "flush", "--store", tmp_path).exit_code == 1
    mail.refusals.clear()
    assert flush_outbox(tmp_path).sent == ["email"]
    assert sorted(mail.recipients) == [DESK, DUTY] and owed_alerts(tmp_path) == []


def test_the_test_alert_fails_if_one_recipient_is_refused(tmp_path, mail):
    mail.refusals = {DUTY: "554 5.7.1 Relay access denied"}
    result = mce("alert", "test", "--store", tmp_path)
    assert result.exit_code == 1 and "Sent" not in result.output
    assert f"Not sent to email: SMTP 554 5.7.1 for {DUTY}" in result.output


@pytest.mark.parametrize("corrected", [[DESK], [DESK, "new@example.org"]], ids=["removed", "replaced"])
def test_correcting_an_address_frees_the_mail_that_waits(tmp_path, mail, monkeypatch, corrected):
    mail.refusals = {DUTY: "550 No such user"}
    alert_failed(tmp_path, DAY, "The solver gave up")
    monkeypatch.setenv("MCE_ALERT_EMAIL_TO", ", ".join(corrected))
    assert flush_outbox(tmp_path).waiting == [] and mail.recipients == corrected


def test_a_participant_s_dead_address_holds_up_nobody_and_can_be_corrected(tmp_path, mail):
    keep_addresses(tmp_path, DAY, {"p1": ["gone@p1.example"]}, [])
    mail.refusals = {"gone@p1.example": "554 5.7.1 No"}
    for revision in (1, 3, 5):
        assert publish(tmp_path, revision, REJECTED).waiting == ["participants"]
        publish(tmp_path, revision + 1)
    assert owed_alerts(tmp_path) == [OwedAlert(DAY, "participants", "SMTP 554 5.7.1 for gone@p1.example")] * 3
    mail.asked_for.clear()
    flush_outbox(tmp_path)
    assert len(mail.asked_for) == 1
    mce("alert", "flush", "--store", tmp_path)
    assert len(mail.asked_for) == 1 + 3
    keep_addresses(tmp_path, DAY, {"p1": ["desk@p1.example"]}, [])
    assert flush_outbox(tmp_path).waiting == [] and mail.recipients.count("desk@p1.example") == 3


@pytest.mark.parametrize(
    ("channel", "status", "text", "reason"),
    [
        ("slack", 200, "ok", None),
        ("slack", 200, '{"ok": true}', None),
        ("slack", 200, '{"ok": false, "error": "not_authed"}', NO_ACKNOWLEDGEMENT),
        ("slack", 200, "<html>Sign in to reach /s3cret</html>", NO_ACKNOWLEDGEMENT),
        ("slack", 410, "channel_is_archived", "HTTP 410 channel_is_archived"),
        ("slack", 404, "There is no /s3cret", "HTTP 404"),
        ("teams", 202, "", None),
        ("teams", 200, "1", None),
        ("teams", 200, WRAPPED.format(413), "HTTP 413, inside a reply of 200"),
        ("teams", 200, "Invalid webhook URL", NO_ACKNOWLEDGEMENT),
        ("webhook", 201, "Thank you", None),
        ("webhook", 304, "", "HTTP 304"),
    ],
)
def test_a_reply_is_read_as_its_service_means_it(tmp_path, web, monkeypatch, channel, status, text, reason):
    monkeypatch.delenv("MCE_ALERT_WEBHOOK_URL")
    monkeypatch.setenv(f"MCE_ALERT_{channel.upper()}_URL", f"{web.url}/s3cret")
    web.statuses = [(status, text)]
    alert_failed(tmp_path, DAY, "The solver gave up")
    assert owed_alerts(tmp_path) == ([OwedAlert(DAY, channel, reason)] if reason else [])
    assert flush_outbox(tmp_path).sent == ([channel] if reason else [])


def test_a_limit_that_teams_wraps_in_a_success_is_waited_out(tmp_path, web, monkeypatch):
    monkeypatch.delenv("MCE_ALERT_WEBHOOK_URL")
    monkeypatch.setenv("MCE_ALERT_TEAMS_URL", web.url)
    web.statuses = [(200, WRAPPED.format(429))]
    assert alert_failed(tmp_path, DAY, "The solver gave up").sent == ["teams"]
    assert len(web.received) == 1
