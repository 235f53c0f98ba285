"""The planned season, its bounds and designs, and the policies on the same customers."""

import pandas as pd

from shelfwise.base.text import MISSING, counted, day, money, number, percent
from shelfwise.report.answer import POLICY_WORDS, TODAY, Answer, ratio
from shelfwise.report.data_sections import chart
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.recommendations import design_rows, design_words
from shelfwise.report.wording import interval, season_words

_LONG_TABLE = 20
_BASIS = {
    "last year": "the same dates last year",
    "last year, with growth": "the same dates last year, scaled by recent growth",
    "recent weeks": "the last quarter",
    "these dates": "the sales on these dates",
}


def assumptions_table(answer: Answer) -> Table | None:
    if (table := answer.optional("problem", "assumptions")) is None:
        return None
    rows = [
        (row.assumption, row.shown + (" (yours)" if row.set_by_user else ""), row.setting)
        for row in table.itertuples()
    ]
    return Table(["Assumption", "Value", "[planning] setting"], rows, "lll")


def problem_section(answer: Answer) -> list[Block]:
    run = answer.run
    if answer.season is None:
        offers = run.table("problem", "offers")
        designs = len(offers.drop_duplicates(["product", "design"]))
        sizes = f"{counted(offers['product'].nunique(), 'product')} with {counted(designs, 'design')} in all"
        return [Paragraph(f"The problem was read from a file. It has {sizes}.")]
    products, menu = run.table("problem", "planned_products"), run.table("problem", "design_menu")
    months = [
        (
            f"{day(row.first_day)} to {day(row.last_day)}",
            _BASIS.get(row.basis, row.basis),
            number(row.orders_per_day, 1),
        )
        for row in run.table("problem", "demand").itertuples()
    ]
    bunch = max(run.table("problem", "demand").get("orders_per_sale", [1]))
    facts = [
        (
            answer.name(row.product),
            number(row.price, 2),
            number(row.price * row.paid_share, 2),
            number(row.items_per_order / bunch, 1),
            number(row.expected_orders * bunch),
            "restocked"
            if getattr(row, "restocked", False)
            else number(row.stock) + "*" * (not row.stock_given),
            number(row.unit_cost, 2) + "*" * (not row.cost_given)
            if answer.objective == "margin"
            else MISSING,
        )
        for row in products.itertuples()
    ]
    header = [
        "Product",
        "Shelf price",
        "Mean paid",
        "Items an order",
        "Orders expected",
        "Stock",
        "Unit cost",
    ]
    return [
        Paragraph(
            f"{counted(len(products), 'product')} from {season_words(answer)}. Designs "
            f"considered: {'; '.join(menu.loc[menu['allowed'], 'terms'].unique())}. "
            f"{objective_words(answer)}"
        ),
        Table(["Dates", "Forecast from", "Orders a day"], months, "ll"),
        *chart(answer, "problem", "demand", "Orders a day in the past, and as forecast"),
        Table(header, facts, folded="Each product's price, orders and stock (* is assumed)"),
    ]


def objective_words(answer: Answer) -> str:
    products = answer.run.table("problem", "planned_products")
    if "salvage" in products and (products["salvage"] != products["unit_cost"]).any():
        return (
            f"{answer.objective.capitalize()} counts stock left over at its salvage value. Figures by product and by "
            "policy, and the bound, are what is earned beyond leaving all stock unsold."
        )
    if answer.objective == "margin":
        return "Margin is takings less refunds and the cost of what is sold; stock left over keeps its cost."
    return "Revenue is takings less refunds. No unit costs were given, so stock left over counts for nothing."


def relaxation_section(answer: Answer) -> list[Block]:
    bounds = answer.run.table("relaxation", "bounds").iloc[0]
    return [
        Paragraph(
            "If each product could be spread over all of its designs, and demand ran exactly as expected, "
            f"the best {answer.objective} would lie between {money(bounds['value'])} and "
            f"{money(bounds['bound'])}. Both ends are proved for this model. The search for designs starts "
            "here, and tightens the bound."
        )
    ]


def designs_section(answer: Answer) -> list[Block]:
    plan, rows = answer.plan, design_rows(answer)
    gap = max(0.0, 1 - ratio(plan["value"], plan["upper_bound"]))
    if "changed" in rows:
        rows = rows.sort_values("changed", ascending=False, kind="stable")
    cells = [
        (
            answer.name(row["product"]),
            design_words(row),
            row["runner_up"] or MISSING,
            number(row["runner_up_loss"], 0 if plan["value"] >= 1000 else 2),
            number(row["item_value"], 2),
        )
        for _, row in rows.iterrows()
    ]
    marked = [position for position, changed in enumerate(rows.get("changed", ())) if changed]
    header = ["Product", "Design", "Runner-up", "It would lose", "One more item is worth"]
    return [
        Paragraph(
            "If demand and returns ran exactly as expected, these designs would earn "
            f"{money(plan['value'])}. No designs that keep the rules can expect over "
            f"{money(plan['upper_bound'])}, so they are proved to be within {percent(gap, 2)} of the best in "
            f"this model (method “{plan['method']}”)."
        ),
        Table(
            header, cells, "lll", marked, f"All {len(cells):,} designs" if len(cells) > _LONG_TABLE else ""
        ),
        Paragraph(
            "The last two columns are estimates for one change with all else held. A small loss means that "
            "either design will do, and one below 0 a gain too unsure to act on. "
            "One more item is worth nothing where stock is expected to last.",
            quiet=True,
        ),
        *chart(answer, "designs", "runner-up", "What the runner-up design would lose, where it matters most"),
    ]


def policy_section(answer: Answer) -> list[Block]:
    policy = answer.run.table("policy", "policy").iloc[0]
    picked = "" if policy["rule"] == policy["method"] else ", which did best in pilot paths of its own"
    return [
        Paragraph(
            f"The policy decides what each customer is shown. It is “{policy['rule']}”{picked}. It "
            f"{POLICY_WORDS.get(policy['rule'], 'is your own')}. To ask it, give the command “shelfwise "
            "offer” this run's folder, the date and the stock on hand."
        )
    ]


def policy_label(policy: str) -> str:
    return "Today's practice" if policy == TODAY else policy


def simulation_section(answer: Answer) -> list[Block]:
    header = ["Policy", "What it does", answer.objective.capitalize(), "Of the bound"]
    if answer.baseline:
        header += [f"Gain over {answer.baseline_words}", "95% interval"]
    rows = [_policy_row(answer, policy, result) for policy, result in answer.policies.iterrows()]
    others = "All but today's practice use" if answer.baseline == TODAY else "All use"
    return [
        Table(header, rows, "ll", marked=[answer.policies.index.get_loc(answer.chosen)]),
        Paragraph(
            f"{others} the recommended designs. All meet the same customers in "
            f"{counted(len(answer.paths), 'simulated path')}.",
            quiet=True,
        ),
        *chart(answer, "simulation", "policies", "The gain of each policy, with 95% intervals"),
    ]


def _policy_row(answer: Answer, policy: str, result: pd.Series) -> list[str]:
    reached = percent(ratio(result["revenue"], answer.plan["upper_bound"]))
    cells = [policy_label(policy), answer.policy_words(policy), money(result["revenue"]), reached]
    if answer.baseline is None:
        return cells
    if policy == answer.baseline:
        return [*cells, "", ""]
    gain = answer.difference(policy, answer.baseline)
    return [*cells, money(gain.mean, signed=True), interval(gain.low, gain.high, signed=True)]
