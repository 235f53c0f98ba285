"""Progress shows on a terminal and in a notebook, and never in a log."""

import io
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import shelfwise as sw
from shelfwise.base.progress import counting, progress_line
from shelfwise.pipeline.order import FROM_TRANSACTIONS

QUICK = {"planning": {"days": 7, "discounts": [0]}, "simulation": {"paths": 2}}


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_plan_names_each_stage_on_a_terminal(sales, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    sw.plan(sales, settings=QUICK)
    assert all(stage.doing in terminal.getvalue() for stage in FROM_TRANSACTIONS)


@pytest.mark.parametrize("forced", ["", "1"])
def test_a_log_gets_none(capfd, monkeypatch, forced):
    monkeypatch.setenv("FORCE_COLOR", forced)
    with progress_line() as show:
        assert list(counting("ab", "Reading", show)) == ["a", "b"]
    assert capfd.readouterr() == ("", "")


def test_a_notebook_gets_one_line_that_goes_away_even_after_an_error(monkeypatch):
    display = Mock()
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()), display=display)
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    with pytest.raises(KeyError), progress_line() as show:
        list(counting("ab", "Reading", show))
        raise KeyError
    updates = [call.args[0]["text/plain"] for call in display.display.return_value.update.call_args_list]
    assert display.display.call_count == 1 and updates == ["Reading (1 of 2)", "Reading (2 of 2)", ""]
