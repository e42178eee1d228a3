"""Times as text, and the next time of a cron expression."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim


def iso(moment: float) -> str:
    text = datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds")
    return text.replace(".000", "").replace("+00:00", "Z")


def next_time(cron: str, timezone: str, after: float) -> float | None:
    """A fixed time of day fires once when clocks go back, and just after a gap that skips it."""
    times = CronSim(cron, datetime.fromtimestamp(after, ZoneInfo(timezone)))
    # In the repeated hour, the next wall-clock time can be one that has already passed.
    return next((moment.timestamp() for moment in times if moment.timestamp() > after), None)
