"""Batches made in this process, with nothing of Prefect but its names."""

import tomllib
from concurrent.futures import Future
from contextlib import nullcontext
from unittest.mock import Mock

import pytest

from shelfwise.pipeline.settings.reading import read_settings
from tests.flows.shop import QUICK

CATEGORY = "CATEGORY_DESCRIPTION"


class Shop:
    """`weighed` and `planned` list what the last batch gave to a worker, and `artifacts` what it published."""

    def __init__(self, folder, rows):
        self.rows, self.path, self.runs = rows.copy(), folder / "shop.csv", folder / "runs"
        self.planned, self.artifacts, self.fails = [], {}, lambda name: None
        self.weighed, self.opened = [], []

    def settings(self, **changes):
        self.rows.to_csv(self.path, index=False)
        given = tomllib.loads(QUICK) | {"files": [self.path], "out": self.runs, "job": "shop"}
        # With so much stock and so sharp a response to price, a discount pays.
        given |= {"planning.price_sensitivity": 0.06, "planning.stock_cover": 3, "batch.each_category": True}
        return read_settings(
            None, given | {name.replace("__", "."): value for name, value in changes.items()}
        )

    def plan(self, **changes):
        from shelfwise_flows.batch import plan_batch
        from shelfwise_flows.outcomes import SomePlansFailed

        self.weighed, self.planned = [], []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("multiprocessing.active_children", list)
            patch.setattr("shelfwise_flows.members.task_runner", self._open)
            for name in (
                "flows.members.wait_for_events",
                "flows.members.gc",
                "flows.members.get_run_logger",
                "tasks.stage.get_run_logger",
                "tasks.report.get_run_logger",
            ):
                patch.setattr(f"shelfwise_{name}", Mock())
            patch.setattr("shelfwise_tasks.artifacts.create_markdown_artifact", self._publish)
            try:
                return plan_batch(self.settings(**changes))
            except SomePlansFailed as error:
                return error.batch

    def _open(self, workers, address):
        self.opened.append(workers)
        return nullcontext(self)

    def submit(self, task, parameters):
        future = Future()
        self.weighed += parameters.get("members", [])
        try:
            if member := parameters.get("member"):
                self.planned.append(member.name)
                self.fails(member.name)
            future.set_result(task.fn(**parameters))
        except Exception as error:
            future.set_exception(error)
        return future

    def _publish(self, markdown, key, description):
        self.artifacts[key] = markdown
