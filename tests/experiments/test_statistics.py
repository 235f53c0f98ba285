import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shelfwise.experiments import published
from shelfwise.experiments.findings import comparison
from shelfwise.experiments.measures import effectiveness, estimate, select, two_way_anova
from shelfwise.experiments.registry import find_study
from shelfwise.experiments.studies.timing import growth

PAPER = published.return_eligibility()


def trials_that_earn_the_papers_figures():
    """Two problems in each setting, a hair to either side of Tables EC.3 and EC.4. `best` earns an absurd 5%."""
    case = ["extra_hazard", "load"]

    def both(measure, column):
        rows = select(PAPER, measure=measure).merge(pd.DataFrame({"problem": [0, 1]}), how="cross")
        rows[column] = 1000 * rows["paper"] + rows["problem"] - 0.5
        best = rows.drop_duplicates([*case, "problem"]).assign(method="best", policy="best", **{column: 50.0})
        return pd.concat([rows, best])[[*case, "problem", "method", "policy", column]]

    designs = both("offline", "value").drop(columns="policy").assign(changed=0.0)
    problems = designs[[*case, "problem"]].drop_duplicates().assign(best_value=1000.0, upper_bound=1010.0)
    return {"problems": problems, "designs": designs, "revenues": both("overall", "revenue")}


def test_the_anova_of_table_ec3_is_table_ec6():
    cells = select(PAPER, measure="overall")
    anova = two_way_anova(cells.assign(value=100 * cells["paper"]))
    assert len(cells) == 81
    assert anova["sum_of_squares"].round(1).tolist() == [455.6, 39.8, 0.4, 40.5, 536.2]
    assert (100 * anova["share"]).round(1).tolist() == [85.0, 7.4, 0.1, 7.6, 100.0]


def test_the_papers_own_figures_bear_out_its_findings_and_best_stays_out_of_the_anova():
    tables = find_study("return-eligibility").summarise(trials_that_earn_the_papers_figures())
    assert tables["anova"]["sum_of_squares"].round(1).tolist() == [455.6, 39.8, 0.4, 40.5, 536.2]
    verdicts = tables["findings"].groupby("ours")["verdict"].agg(list)
    assert verdicts.to_dict() == {False: ["held"] * 6, True: ["did not hold"]}
    shares = select(tables["results"], measure=("overall", "offline", "online")).dropna(subset="paper")
    assert len(shares) == 9 * 21
    # Online is a ratio of the other two means here, and a mean of ratios in Table EC.4.
    assert shares["mean"].to_numpy() == pytest.approx(shares["paper"].to_numpy(), abs=0.004)


def test_effectiveness_by_hand():
    row = {"load": [1.0], "problem": [0]}
    trials = {
        "problems": pd.DataFrame(row | {"best_value": 200.0, "upper_bound": 250.0}),
        "designs": pd.DataFrame(row | {"method": "rounding", "value": 180.0, "changed": 0.5}),
        "revenues": pd.DataFrame(row | {"method": "rounding", "policy": "vfa", "revenue": 90.0}),
    }
    assert effectiveness(trials).set_index("measure")["value"].to_dict() == pytest.approx(
        {"best_value": 200, "gap": 0.2, "offline": 0.9, "online": 0.5, "overall": 0.45, "changed": 0.5}
    )


def test_problems_that_share_their_draws_do_not_narrow_an_interval():
    values = np.random.default_rng(0).normal(size=12)
    found = estimate(pd.DataFrame({"problem": np.tile(range(12), 9), "value": np.tile(values, 9)}))
    assert (found.low, found.high) == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


@pytest.mark.parametrize(
    ("lead", "ties_hold", "verdict"),
    [
        ([1.0, 1.1, 0.9], False, "held"),
        ([-1.0, -1.1, -0.9], True, "did not hold"),
        ([3.0, -1.0, 1.0], False, "unclear"),
        ([0.0, 0.0, 0.0], False, "did not hold"),
        ([0.0, 0.0, 0.0], True, "held"),
    ],
)
def test_comparisons_are_paired_by_problem(lead, ties_hold, verdict):
    level = np.array([10.0, 500.0, 90.0])
    measures = pd.DataFrame(
        {"load": 1.0, "problem": [0, 1, 2] * 2, "method": list("aaabbb"), "value": [*(level + lead), *level]}
    )
    assert comparison("", measures, {"method": "a"}, {"method": "b"}, ties_hold=ties_hold).verdict == verdict


def test_growth_recovers_known_powers():
    sizes = published.timing()
    assert growth(
        sizes.assign(mean=3 * sizes["products"] ** 2 * sizes["periods"] ** 0.5), "mean"
    ) == pytest.approx([2, 0.5])
