"""Makes a request of a channel, and reads from the reply whether it was taken.

Slack, Teams and Healthchecks can each refuse with the status 200, so their replies' bodies are read too.
"""

import http.client
import json
import re
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from mce_pipeline.alerts.failures import DeliveryError, from_connection

_LONGEST_WAIT_S = 24 * 3600
_BYTES_READ = 2000
_ERROR_CODE = re.compile(r"[a-z]+(_[a-z]+)+")  # such as Slack's channel_is_archived
_WRAPPED_STATUS = re.compile(r"returned HTTP error (\d{3})")
_IGNORED_PING = re.compile(r"OK \((not found|rate limited)\)")


class Reply(NamedTuple):
    status: int
    text: str


# Raises DeliveryError if a reply with a 2xx status is a refusal.
Check = Callable[[Reply], None]


def check_slack(reply: Reply) -> None:
    """An incoming webhook answers `ok`, and a workflow `{"ok": true}`."""
    if not _is_acknowledgement(reply.text):
        raise DeliveryError(f"HTTP {reply.status}, but its reply is not an acknowledgement", passing=False)


def check_teams(reply: Reply) -> None:
    """A workflow answers 202. A connector answers 200, with `1` or with the status that Teams gave it."""
    if wrapped := _WRAPPED_STATUS.search(reply.text):
        status = int(wrapped[1])
        raise DeliveryError(f"HTTP {status}, inside a reply of {reply.status}", passing=_is_passing(status))
    if reply.status != 202 and reply.text != "1":
        check_slack(reply)


def check_monitor(reply: Reply) -> None:
    """Healthchecks says in brackets why it ignored a ping. Uptime Kuma answers `{"ok": false}`."""
    if ignored := _IGNORED_PING.fullmatch(reply.text):
        raise DeliveryError(f"HTTP {reply.status}, but {ignored[1]}", passing=False)
    if _verdict(reply.text) is False:
        raise DeliveryError(f"HTTP {reply.status}, but its reply is a refusal", passing=False)


def _is_acknowledgement(text: str) -> bool:
    return text.lower() in ("", "ok") or _verdict(text) is True


def _verdict(text: str) -> object:
    """Returns what a JSON reply gives as `ok` or `success`, or None."""
    with suppress(ValueError, AttributeError, RecursionError):
        fields = json.loads(text)
        return fields.get("ok", fields.get("success"))
    return None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Refuses redirects. A redirected POST arrives as a GET with no body, and would count as delivered."""

    def redirect_request(self, *args: object, **kwargs: object) -> None:
        return None


def request(
    url: str, check: Check | None, seconds: float, body: bytes | None = None, headers: Mapping[str, str] = {}
) -> None:
    """POSTs the body, or with none makes a GET. Raises DeliveryError unless the reply accepts it."""
    if not url.lower().startswith(("https://", "http://")):
        raise DeliveryError("its URL must start with https:// or http://", passing=False)
    try:
        asked = urllib.request.Request(url, body, {"User-Agent": "mce", **headers})
        with urllib.request.build_opener(_NoRedirects).open(asked, timeout=seconds) as response:
            if check is not None:
                check(Reply(response.status, _as_text(response.read(_BYTES_READ))))
    except urllib.error.HTTPError as error:
        with error:
            raise _from_status(error, url) from None
    except urllib.error.URLError as error:
        raise from_connection(error.reason) from None
    except (ValueError, http.client.InvalidURL):
        raise DeliveryError("its URL is not valid", passing=False) from None
    except (OSError, http.client.HTTPException) as error:
        raise from_connection(error) from None


def _from_status(error: urllib.error.HTTPError, url: str) -> DeliveryError:
    """Describes a refusal. It quotes only an error code, since a page may repeat the secret URL."""
    reason = f"HTTP {error.code}"
    with suppress(OSError, http.client.HTTPException):
        text = _as_text(error.read(_BYTES_READ))
        if _ERROR_CODE.fullmatch(text) and text not in url:
            reason += f" {text}"
    passing = _is_passing(error.code)
    wait_s = _asked_wait_s(error.headers.get("Retry-After", "").strip()) if passing else 0
    return DeliveryError(reason, passing=passing, wait_s=wait_s)


def _as_text(body: bytes) -> str:
    return body.decode(errors="replace").strip()


def _is_passing(status: int) -> bool:
    return status >= 500 or status in (408, 429)


def _asked_wait_s(retry_after: str) -> float:
    """Reads a Retry-After header, which is a number of seconds or a date."""
    try:
        if retry_after.isdecimal():
            return min(int(retry_after), _LONGEST_WAIT_S)
        until = parsedate_to_datetime(retry_after)
        wait = until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)
    except (ValueError, OverflowError):
        return 0
    return min(max(wait.total_seconds(), 0), _LONGEST_WAIT_S)
