import json
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from email.utils import formatdate

import polars as pl
import pytest
from click.testing import CliRunner

from mce_pipeline.alerts.notify import (
    alert_blocked,
    alert_failed,
    alert_published,
    flush_outbox,
    keep_addresses,
)
from mce_pipeline.cli.main import main
from mce_pipeline.market.findings import Finding, findings_frame
from tests.builders import CASES, DAY

REJECTED = Finding(
    severity="rejected",
    file="o.csv",
    row=2,
    rule="prices_fall",
    facility="G1",
    participant="P1",
    message="Prices fall",
)
ERROR = Finding(severity="error", file="lines.csv", row=3, rule="zero_reactance", message="It must not be 0")
VIOLATIONS = {"period": pl.Int64, "kind": pl.String, "element": pl.String, "violation_mw": pl.Float64}


def publish(
    store, revision, *findings, violations=(), status="cleared", deficit_mw=0.0, capped=False, **changes
):
    return alert_published(
        store,
        DAY,
        revision,
        findings=findings_frame(findings),
        violations=pl.DataFrame(list(violations), schema=VIOLATIONS, orient="row"),
        periods=pl.DataFrame(
            {"period": [1, 2], "status": status, "energy_deficit_mw": deficit_mw, "price_cap_active": capped}
        ),
        settlement_inputs=pl.DataFrame({"facility": ["G2"], "participant": ["P2"]}),
        **changes,
    )


def journal(store):
    return [json.loads(line) for line in (store / "alerts" / "alerts.jsonl").read_text().splitlines()]


def mce(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.mark.slow
def test_a_run_with_rejected_offers_sends_exactly_one_alert_to_each_server(tmp_path, web, mail):
    for _ in range(2):
        assert mce("run", CASES / "rejected_offers", "--date", DAY, "--store", tmp_path).exit_code == 0
    ((_, alert),), (message,) = web.received, mail.received
    assert alert["title"] == message["Subject"] == "mce: 2026-01-05 published as revision 1: 5 rejections"
    details = [item["details"] for group in alert["groups"] for item in group["items"]]
    assert sorted((d["row"], d["facility"], d["period"], d["rule"]) for d in details) == [
        (4, "G9", 1, "unknown_facility"),
        (7, "G1", 2, "prices_fall"),
        (8, "G1", 3, "above_capacity"),
        (9, "G1", 4, "unreadable_value"),
        (10, "G1", 5, "submitted_late"),
    ]
    assert all(
        d["rule"] in message.get_content() and d["used_instead"] in message.get_content() for d in details
    )
    assert mail.recipients == ["desk@example.org", "duty@example.org"]


def test_a_clean_day_raises_nothing(tmp_path, web):
    publish(tmp_path, 1, replace(REJECTED, severity="warning"))
    assert web.received == [] and not (tmp_path / "alerts").exists()


def test_one_alert_holds_everything_by_participant_and_goes_to_the_log_and_the_store(tmp_path, caplog):
    violations = [(1, "facility", "G2", 1.0), (2, "facility", "G2", 3.0), (1, "regulation", None, 2.0)]
    publish(tmp_path, 1, REJECTED, violations=violations, status="loss_correction_halted")
    (alert,) = journal(tmp_path)
    groups = {group["participant"]: [item["kind"] for item in group["items"]] for group in alert["groups"]}
    assert groups == {None: ["halted", "violation"], "P1": ["rejected"], "P2": ["violation"]}
    assert "facility G2, by up to 3.000 MW, in periods 1-2" in caplog.text


def test_a_new_revision_reports_only_what_is_new(tmp_path):
    publish(tmp_path, 1, REJECTED)
    assert publish(tmp_path, 2, replace(REJECTED, row=9)).duplicate
    publish(tmp_path, 3, REJECTED, replace(REJECTED, facility="G5"))
    _, second = journal(tmp_path)
    assert (second["revision"], second["reported_before"]) == (3, 1)
    assert [item["details"]["facility"] for item in second["groups"][0]["items"]] == ["G5"]


def test_trouble_is_told_once_and_so_is_each_recovery(tmp_path):
    for _ in range(2):
        alert_blocked(tmp_path, DAY, findings_frame([ERROR]))
    publish(tmp_path, 1)
    publish(tmp_path, 2)
    alert_blocked(tmp_path, DAY, findings_frame([ERROR]))
    for _ in range(2):
        alert_failed(tmp_path, DAY, "The solver gave up")
    publish(tmp_path, 3)
    alerts = journal(tmp_path)
    assert [alert["kind"] for alert in alerts] == ["blocked", "recovered", "blocked", "failed", "recovered"]
    assert len({alert["id"] for alert in alerts}) == 5


def test_runs_side_by_side_send_one_alert(tmp_path, web):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: publish(tmp_path, 1, REJECTED), range(4)))
    assert len(web.received) == 1


def test_a_passing_fault_is_retried(tmp_path, web):
    web.statuses += [503, 429]
    assert publish(tmp_path, 1, REJECTED).sent == ["webhook"]
    assert len(web.received) == 1


@pytest.mark.parametrize("status", [503, 403, 302, None])
def test_a_channel_that_is_down_loses_nothing_and_holds_up_no_other(
    tmp_path, web, mail, monkeypatch, caplog, status
):
    caplog.set_level(logging.DEBUG, "mce.alerts")
    monkeypatch.setenv("MCE_ALERT_TIME_LIMIT_S", "1")
    web.statuses += [status] * 50
    assert "webhook" in publish(tmp_path, 1, REJECTED).waiting
    web.statuses.clear()
    monkeypatch.delenv("MCE_ALERT_TIME_LIMIT_S")
    assert mce("alert", "flush", "--store", tmp_path).exit_code == 0
    assert flush_outbox(tmp_path).sent == []
    assert (len(web.received), len(mail.received)) == (1, 1)
    kept = "".join(path.read_text() for path in tmp_path.rglob("*.json*"))
    assert "Waiting for webhook" in caplog.text and "s3cret" not in caplog.text + kept


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("SMTP_PASSWORD", "s3cret-but-wrong", "email: SMTP 535"),
        ("SMTP_SECURITY", "starttls", "email: the server lacks STARTTLS"),
        ("SMTP_PORT", "twenty-five", "email: an address, the port"),
        ("EMAIL_TO", "", "email: MCE_ALERT_EMAIL_TO is not set"),
        ("SLACK_URL", "s3cret", "slack: its URL must start"),
        ("SLACK_URL", "{url}/s3cret token", "slack: its URL is not valid"),
    ],
)
def test_the_test_alert_says_what_is_wrong_and_no_secret(
    tmp_path, web, mail, monkeypatch, name, value, reason
):
    monkeypatch.setenv(f"MCE_ALERT_{name}", value.format(url=web.url))
    result = mce("alert", "test", "--store", tmp_path)
    assert (
        result.exit_code == 1 and f"Not sent to {reason}" in result.output and "s3cret" not in result.output
    )
    assert [body["kind"] for _, body in web.received] == ["test"]
    assert flush_outbox(tmp_path).waiting == []


def test_names_stay_text_in_every_channel(tmp_path, web, mail, monkeypatch):
    monkeypatch.setenv("MCE_ALERT_SLACK_URL", f"{web.url}/slack")
    monkeypatch.setenv("MCE_ALERT_TEAMS_URL", f"{web.url}/teams")
    name = "<!channel> [a](b) 电\r\nBcc: x@example.org\r\n.\r\n"
    publish(tmp_path, 1, replace(REJECTED, facility=name, participant=name))
    bodies, (message,) = dict(web.received), mail.received
    assert bodies["/s3cret-token"]["groups"][0]["participant"] == name
    assert "<" not in json.dumps(bodies["/slack"]) and "&lt;!channel&gt;" in json.dumps(bodies["/slack"])
    assert {block["text"]["type"] for block in bodies["/slack"]["blocks"]} == {"plain_text"}
    runs = [
        run for block in bodies["/teams"]["attachments"][0]["content"]["body"] for run in block["inlines"]
    ]
    assert {run["type"] for run in runs} == {"TextRun"} and "[a](b)" in runs[1]["text"]
    assert not any("channel" in value or "x@" in value for value in message.values())
    assert "电" in message.get_content() and "\nBcc" not in message.get_content()


def test_a_long_alert_is_cut_to_what_chat_takes_and_kept_whole(tmp_path, web, monkeypatch):
    monkeypatch.setenv("MCE_ALERT_SLACK_URL", f"{web.url}/slack")
    monkeypatch.setenv("MCE_ALERT_TEAMS_URL", f"{web.url}/teams")
    publish(tmp_path, 1, *(replace(REJECTED, participant=f"P{n}", message="x" * 900) for n in range(100)))
    bodies = dict(web.received)
    assert len(bodies["/slack"]["blocks"]) <= 50 and "78 more" in json.dumps(bodies["/slack"])
    assert len(json.dumps(bodies["/teams"])) < 28_000
    assert len(bodies["/s3cret-token"]["groups"]) == len(journal(tmp_path)[0]["groups"]) == 100


def test_a_teams_card_is_held_to_its_limit_in_bytes(tmp_path, web, monkeypatch):
    monkeypatch.setenv("MCE_ALERT_TEAMS_URL", f"{web.url}/teams")
    publish(
        tmp_path,
        1,
        *(replace(REJECTED, participant=f"{n}{'电' * 99}", message="𠀀" * 900) for n in range(30)),
    )
    card = json.dumps(dict(web.received)["/teams"], ensure_ascii=False)
    assert 20_000 < len(card.encode()) < 28_000 and "more are in" in card


def test_a_shortfall_and_the_start_of_the_cap_are_told(tmp_path):
    at_midnight = pl.DataFrame({"period": [48], "price_cap_active": True})
    publish(tmp_path, 1, capped=True, day_before=at_midnight)
    publish(tmp_path, 2, capped=[False, True], deficit_mw=[12.5, 0.0], day_before=at_midnight)
    (alert,) = journal(tmp_path)
    assert alert["title"].endswith("revision 2: energy shortfall, price cap started")
    assert [item["details"] for item in alert["groups"][0]["items"]] == [
        {"periods": [1], "largest_mw": 12.5},
        {"first_period": 2},
    ]


@pytest.mark.parametrize("as_date", [False, True])
def test_a_channel_is_left_alone_for_as_long_as_it_asks(tmp_path, web, monkeypatch, as_date):
    now = time.time()
    web.statuses, web.retry_after = [429], formatdate(now + 600, usegmt=True) if as_date else "600"
    assert publish(tmp_path, 1, REJECTED).waiting == ["webhook"]
    assert "asked us to wait" in str(flush_outbox(tmp_path)) and web.received == []
    monkeypatch.setattr(time, "time", lambda: now + 700)
    assert flush_outbox(tmp_path).sent == ["webhook"]


def test_what_a_rival_sent_for_a_participant_s_facility_is_not_mailed_to_it(tmp_path, mail):
    keep_addresses(tmp_path, DAY, {"p1": ["desk@p1.example"], "p2": ["desk@p2.example"]}, [])
    publish(tmp_path, 1, replace(REJECTED, file="energy_offers/P2.csv"))
    assert mail.recipients == ["desk@example.org", "duty@example.org"]
