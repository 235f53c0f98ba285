"""The verdict and the gain in words, as the terminal and the report both put them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.answer.reading import TODAY, Answer, ratio
from shelfwise.advise.answer.rows import is_only_tried
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.trials.trial import HOLDOUT
from shelfwise.base.text import counted, day, listing, money, number, percent
from shelfwise.formulate.menu import CUT
from shelfwise.report.page import Figures
from shelfwise.report.trials import advice_words, worth_figure

INTERVALS = "The intervals cover chance in the simulation, not errors in the estimates or assumptions."
_RANGE = "The range covers errors of the estimates, the assumptions and one season's chance."
MOST_ROWS = 40
_LEAST_MONEY = 0.005
_MOST_CASES = _MOST_DESIGNS = 2
_COVERED = {
    "products_covered": "the products",
    "stock_covered": "the stock's value",
    "revenue_covered": "the last quarter's revenue",
}
_GROUPED_BY = {
    "style column": "the style column",
    "platform": "the shop's own products",
    "name": "their names",
}


def interval(low: float, high: float, signed: bool = False) -> str:
    return "one season gives none" if pd.isna(low) else f"{money(low, signed)} to {money(high, signed)}"


def season_words(answer: Answer) -> str:
    if answer.season is None:
        return "the season"
    return f"{day(answer.season['first_day'])} to {day(answer.season['last_day'])}"


def plan_title(answer: Answer) -> str:
    if answer.run.manifest.held:
        return f"Held: {answer.run.manifest.title}"
    if answer.is_in_season and (told := answer.tracked) is not None:
        return (
            f"Plan in force, {day(told['first_day'])} to {day(told['last_day'])}: {answer.run.manifest.title}"
        )
    return f"Plan for {season_words(answer)}: {answer.run.manifest.title}"


def headline(answer: Answer) -> Figures:
    """The gain with its range, the chance of a loss, and the baseline."""
    if answer.gain is None:
        return _simulated_figures(answer)
    figures = gain_figures(
        answer.gain, answer.objective, answer.today_words, answer.baseline_words, answer.currency
    )
    if answer.is_in_season or not answer.trial:
        return figures
    return Figures([*figures.items, worth_figure(answer.trial)])


def gain_words(gain: Gain) -> str:
    """Such as "+1,200 (+4.5%)"."""
    share = "" if pd.isna(gain.expected) else f" ({percent(gain.expected, signed=True)})"
    return money(gain.amount, signed=True) + share


def gain_figures(
    gain: Gain, objective: str, today_words: str, baseline: str = "today's practice", currency: str = ""
) -> Figures:
    def total(amount: float, signed: bool = False) -> str:
        return f"{money(amount, signed)} {currency}".strip()

    # In money: `low` and `high` are shares of each scenario's own baseline, which write-downs can bring near zero.
    figure, note = total(gain.amount, True), f"90% range {interval(gain.amount_low, gain.amount_high, True)}"
    if not pd.isna(gain.expected):
        figure, note = percent(gain.expected, signed=True), f"{figure}; {note}"
    items = [
        (f"Gain in {objective}", figure, note),
        ("Chance of a loss", gain.risk_words, f"against {baseline}"),
        (baseline.capitalize(), total(gain.today), today_words),
    ]
    if gain.today_write_down >= _LEAST_MONEY:
        note = f"of leftovers, taken off that; {money(gain.write_down)} with the plan"
        items.append(("Write-down", total(gain.today_write_down), note))
    return Figures(items)


def currency_words(currency: str) -> str:
    return f"Money is in {currency or 'the currency of the data'}."


def sources_of_gain(answer: Answer) -> str:
    if (steps := answer.decided("steps")) is None or not steps["gain"].iloc[-2:].any():
        return ""
    designs, both = steps["gain"].iloc[-2:]
    if abs(both - designs) < _LEAST_MONEY:
        return "All of the gain comes from the designs."
    display = money(both - designs, True)
    return f"Of the gain, {money(designs, True)} comes from the designs and {display} from the display."


def coverage_words(answer: Answer) -> str:
    if (table := answer.optional("problem", "coverage")) is None:
        return ""
    return f"The plan covers {covered_words(table.iloc[0].to_dict())}."


def covered_words(shares: Mapping[str, float | None]) -> str:
    """From those of the three shares that are known. Only all is called 100%."""
    known = [(shares.get(name), words) for name, words in _COVERED.items()]
    return listing(
        f"{percent(min(share, 0.99) if share < 1 - 1e-9 else 1, 0)} of {words}"
        for share, words in known
        if share is not None and not pd.isna(share)
    )


def style_words(answer: Answer) -> str:
    """What was grouped, and how to change that."""
    if (sizes := answer.optional("problem", "styles")) is None:
        return ""
    sources = listing(_GROUPED_BY[source] for source in sizes["grouped_by"].value_counts().index)
    return (
        f"{counted(len(sizes), 'product')} are grouped into {counted(sizes['style'].nunique(), 'style')} by {sources}, "
        'and a style\'s sizes get the same terms. ingest.columns.style names another column, and "" turns this off.'
    )


def range_words(answer: Answer) -> str:
    return INTERVALS if answer.gain is None else _RANGE


def _simulated_figures(answer: Answer) -> Figures:
    """For a run without scenarios: what the simulation and the bound say."""
    chosen, bound = answer.policies.loc[answer.chosen], answer.plan["upper_bound"]
    figures = [
        (
            f"Expected {answer.objective}",
            money(chosen["revenue"]),
            f"95% interval {interval(chosen['low'], chosen['high'])}",
        )
    ]
    if gain := answer.simulated_gain:
        figures.insert(
            0,
            (
                f"Gain over {answer.baseline_words}",
                percent(answer.share_of_baseline(gain.mean), signed=True),
                f"{money(gain.mean, True)}, 95% interval {interval(gain.low, gain.high, True)}",
            ),
        )
    if answer.baseline == TODAY:
        figures.append(("Today's practice", money(answer.revenue(TODAY)), answer.today_words))
    reached = percent(ratio(chosen["revenue"], bound))
    return Figures([*figures, ("Share of the upper bound", reached, bound_words(answer))])


def bound_words(answer: Answer) -> str:
    plans = (
        "plan with these lots"
        if answer.season is not None and (answer.products["lots"] > 1).any()
        else "plan"
    )
    return (
        f"No {plans} can expect over {money(answer.in_objective(answer.plan['upper_bound']))} in this model."
    )


def verdict(answer: Answer, rows: pd.DataFrame) -> list[str]:
    """What to do and how much it matters, in a few sentences."""
    products = rows["product"].nunique()
    if answer.season is None:
        return [
            f"These are the designs of {counted(products, 'product')}, with the policy “{answer.chosen}”."
        ]
    changed = rows[rows["changed"]]
    if answer.is_in_season:
        kept = f"{changed['product'].nunique()} of {counted(products, 'product')} on other terms than the regular"
        return [
            f"The adopted designs hold for {season_words(answer)}, with {kept}.",
            *["The figures for those days count the trial as if it went on."] * bool(answer.trial),
            *_display_words(answer, rows),
        ]
    changed = changed[~is_only_tried(answer, changed)]
    tried = [advice_words(answer, answer.trial)] if answer.trial else []
    if answer.trial:
        changed = changed.assign(design=changed["product"].map(answer.trial.usual).fillna(changed["design"]))
    if changed.empty:
        sentences = [
            *tried,
            f"Keep today's price and return terms on {'the rest' if tried else _all(products)}.",
        ]
    else:
        kinds = _kinds_of(answer, changed)
        styles = changed["style"].where(changed["style"] != "", changed["product"])
        count = changed["product"].nunique()
        sizes = f", in {counted(len(set(styles)), 'style')}" if 0 < len(set(styles)) < count else ""
        sentences = [f"Change {count:,} of {counted(products, 'product')}{sizes}: {kinds}.", *tried]
    if held := (answer.groups == HOLDOUT).sum():
        sentences.append(
            f"The holdout of {counted(held, 'product')} keeps today's terms, so nothing is hidden."
        )
    return sentences + _display_words(answer, rows) + _weight_of_gain(answer)


def _kinds_of(answer: Answer, changed: pd.DataFrame) -> str:
    designs = changed["design"]
    if designs.nunique() <= _MOST_DESIGNS:
        return listing(f"{count:,} to “{design}”" for design, count in designs.value_counts().items())
    lasting = answer.lasting_designs
    counts = Counter(
        kind for key in zip(changed["product"], designs, strict=True) for kind in lasting[key].kinds
    )
    return listing(
        counted(count, "price cut" if kind == CUT else kind) for kind, count in counts.most_common()
    )


def _display_words(answer: Answer, rows: pd.DataFrame) -> list[str]:
    held = rows.drop_duplicates("product")["display"].value_counts()
    actions = [
        f"{words} {counted(held[display], 'product')}"
        for display, words in (("hide", "hide"), ("hold back", "at times hold back"))
        if display in held
    ]
    if not actions or answer.season is None:
        return []
    substitution = percent(1 - answer.season["no_purchase_share"], 0)
    basis = {
        "estimated": f": the sales show that about {substitution} of their buyers then take another product",
        "assumed": f", on the assumption that about {substitution} of their buyers then take another product",
        "unsupported": "",
    }[answer.season["switching"]]
    return [f"{listing(actions).capitalize()}{basis}."]


def _all(products: int) -> str:
    return "the one product" if products == 1 else f"all {products:,} products"


def _weight_of_gain(answer: Answer) -> list[str]:
    if stated := answer.gain:
        share, is_loss, is_clear = stated.expected, stated.amount < 0, stated.amount > 0
    elif gain := answer.simulated_gain:
        share, is_loss, is_clear = answer.share_of_baseline(gain.mean), gain.high < 0, gain.low > 0
    else:
        return []
    if is_loss and not abs(share) < thresholds.NEGLIGIBLE_GAIN:
        return [
            "This earns less than today's practice: see whether your rules, menu or methods are worth that."
        ]
    return (
        []
        if answer.trial or (is_clear and not abs(share) < thresholds.NEGLIGIBLE_GAIN)
        else ["Today's practice is about as good as this plan."]
    )


def stress_shares(stress: pd.DataFrame) -> pd.Series:
    """Each case's gain over one baseline: a case's own can be near 0, as when leftovers are written down."""
    return stress["gain"] / stress["today"].where(stress["today"] > 0).iloc[0]


def robustness(answer: Answer) -> str | None:
    """The range of the gain over the stress test, and the cases that take most of it away."""
    stress = answer.optional("stress", "stress")
    if stress is None or (answer.trial and not stress["gain"].any()):
        return None
    if (shares := stress_shares(stress)).isna().all():
        return None
    low, high = percent(shares.min(), signed=True), percent(shares.max(), signed=True)
    if low == high:
        return f"With any one estimate or assumption moved, the gain stays at {low}."
    sentence = f"With any one estimate or assumption moved, the gain runs from {low} to {high}."
    return f"{sentence} Most of it is lost {cases}." if (cases := fragile_cases(answer)) else sentence


def fragile_cases(answer: Answer) -> str:
    """Such as "if 52% of visitors buy nothing (+1.6%)"; empty if no case takes most of the gain away."""
    if (stress := answer.optional("stress", "stress")) is None:
        return ""
    if not (planned := (shares := stress_shares(stress)).iloc[0]) >= thresholds.NEGLIGIBLE_GAIN:
        return ""
    fragile = shares[shares < thresholds.FRAGILE_GAIN * planned].nsmallest(_MOST_CASES)
    return ", or ".join(
        f"if {stress.at[row, 'case']} ({percent(share, signed=True)})" for row, share in fragile.items()
    )


def design_words(row: Mapping[str, Any], brief: bool = False) -> str:
    """The design, with its part of the stock where a product has several."""
    words = f"{row['design']}, returnable" if row.get("changed") is False and not brief else row["design"]
    return words if row.get("share", 1) == 1 else f"{words} ({row['share']:.0%} of stock)"


def price_words(today_price: float, lowest_price: float, price: float, units: int) -> str:
    """Such as "8.50", "8.50 → 7.65", "6.80 to 8.50" or "2 for 8.50"."""
    today, low, high = (number(each, 2) for each in (today_price, lowest_price, price))
    if units > 1:
        return f"{units} for {high}"
    if low != high:
        return f"{low} to {high}"
    return today if high == today else f"{today} → {high}"


def objective_words(answer: Answer) -> str:
    products = answer.products
    if answer.objective == "revenue":
        worth = "its salvage value" if products["salvage"].any() else "nothing"
        return (
            "Revenue is takings less tax, refunds and the handling of returns. "
            f"With no unit costs, stock left over counts for {worth}."
        )
    return (
        "Margin is takings less tax, refunds, the handling of returns, the cost of the goods that are sold or spoilt, "
        "and the write-down of leftovers to their salvage value. Stock that we only assume is not written down."
    )
