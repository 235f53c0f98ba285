"""The schedule, as Prefect's server reads it."""

import datetime
import zoneinfo
from contextlib import suppress

from prefect.client.schemas.schedules import CronSchedule
from pydantic import ValidationError
from tzlocal import get_localzone_name

from shelfwise.errors import InputError
from shelfwise.pipeline.settings.schema import CRON_EXAMPLE, NightlySettings
from shelfwise_flows.prefect_internals import next_due


def timezone_of(nightly: NightlySettings) -> str:
    with suppress(LookupError, ValueError):
        return nightly.timezone or get_localzone_name() or "UTC"
    return "UTC"


def next_night(nightly: NightlySettings) -> datetime.datetime:
    """Raises `InputError` for a schedule that Prefect would refuse, or that is never due."""
    cron, zone = nightly.cron, timezone_of(nightly)
    try:
        CronSchedule(cron=cron, timezone=zone)
    except ValidationError as error:
        if error.errors()[0]["loc"] == ("cron",):
            cause = f"{cron!r} is not a schedule that Prefect can run"
            raise InputError(cause, f"{CRON_EXAMPLE}.", place="setting nightly.cron") from None
        remedy = "Use a name such as Europe/London or UTC."
        raise InputError(
            f"Prefect does not know the time zone {zone!r}", remedy, place="setting nightly.timezone"
        ) from None
    try:
        return next_due(cron, datetime.datetime.now(zoneinfo.ZoneInfo(zone)))
    except ValueError:
        raise InputError(f"{cron!r} is never due", f"{CRON_EXAMPLE}.", place="setting nightly.cron") from None
