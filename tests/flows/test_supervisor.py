"""What `serve` makes of the flow runs that it finds. They are only records here: nothing runs."""

import asyncio
import datetime
from uuid import UUID

import pytest

from shelfwise.store.nights import NightLog

pytestmark = pytest.mark.server
TOMORROW = datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=1)


@pytest.fixture
def job(served, tmp_path):
    from prefect.client.orchestration import PrefectClient

    from shelfwise_flows.nights.supervisor import Supervisor

    flow = served.api("POST", "flows/", {"name": "watched"})["id"]
    nightly, manual = (
        served.api("POST", "deployments/", {"name": f"{tmp_path.name}-{name}", "flow_id": flow})["id"]
        for name in ("nightly", "manual")
    )

    class Job:
        def add(self, state, message=None, by_hand=False):
            deployment = manual if by_hand else nightly
            run = served.api("POST", f"deployments/{deployment}/create_flow_run", {})["id"]
            for kind in dict.fromkeys(["RUNNING", state]):
                body = {"state": {"type": kind, "message": message}, "force": True}
                served.api("POST", f"flow_runs/{run}/set_state", body)
            return run

        def state(self, run):
            return served.api("GET", f"flow_runs/{run}")["state_type"]

        def watch(self, restarted=False):
            async def once():
                async with PrefectClient(
                    f"{served.url}/api", auth_string=served.password, httpx_settings={"trust_env": False}
                ) as client:
                    supervisor = Supervisor(
                        client, NightLog(tmp_path, "shop"), UUID(nightly), lambda: TOMORROW
                    )
                    if restarted:
                        await supervisor.recover([UUID(manual)])
                    await supervisor.look(lambda: False)

            asyncio.run(once())

    return Job()


def test_each_failed_or_killed_night_is_told_once(job, inbox):
    job.add("FAILED", "Long ago.")
    job.watch(restarted=True)
    for state in ("FAILED", "COMPLETED", "CRASHED", "CANCELLED"):
        job.add(state, f"It {state}.")
    job.add("FAILED", by_hand=True)
    job.watch()
    job.watch(restarted=True)
    assert [message["message"].split()[-1] for message in inbox.messages] == ["FAILED.", "CRASHED."]


@pytest.mark.parametrize("left", [("RUNNING",), ("CANCELLED", "Runner is shutting down.")])
def test_a_night_that_a_restart_cut_short_is_taken_up_again(job, inbox, left):
    job.watch(restarted=True)
    night, by_hand = job.add(*left), job.add("RUNNING", by_hand=True)
    job.watch(restarted=True)
    assert (job.state(night), job.state(by_hand), inbox.messages) == ("SCHEDULED", "CRASHED", [])
