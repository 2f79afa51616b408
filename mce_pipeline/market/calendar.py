"""Trading days and their half-hour periods, in Singapore time."""

from datetime import date, datetime, timedelta, timezone

TIME_ZONE = "Asia/Singapore"
SINGAPORE = timezone(timedelta(hours=8))
ONE_DAY = timedelta(days=1)
PERIODS_PER_DAY = 48
PERIOD_MINUTES = 30
PERIOD_HOURS = 0.5
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def period_start(day: date, period: int) -> datetime:
    """When the period begins, as a Singapore time with no zone attached."""
    return datetime(day.year, day.month, day.day) + timedelta(minutes=PERIOD_MINUTES * (period - 1))


def day_end(day: date) -> datetime:
    return period_start(day, PERIODS_PER_DAY + 1).replace(tzinfo=SINGAPORE)


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def day_before(moment: datetime) -> date:
    return moment.astimezone(SINGAPORE).date() - ONE_DAY
