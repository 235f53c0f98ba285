"""What runs ask a shop to change, whatever its platform."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from shelfwise.advise.answer.rows import recommendations_table
from shelfwise.advise.stored import Decision
from shelfwise.base.labels import fold
from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.formulate.menu import TODAY
from shelfwise.ingest.tax import taxed_at, without_tax
from shelfwise.ingest.transactions import Transactions
from shelfwise.jobs.adopting import shown_again
from shelfwise.jobs.state import JobState, adoption_of
from shelfwise.report.law import PRIOR_DAYS
from shelfwise.store.run import SUMMARY, Run, StoredRun

# The lowest price of the last 30 days, against which EU law has a reduction announced.
#
# Article 6a(5) lets a member state keep the first price through progressive cuts. The files do not name the state, so
# that is not used. In doubt the lower price is taken, which only understates the reduction.

_DAY = pd.Timedelta(days=1)


def is_under_eu_law(run: Run) -> bool:
    marks = run.table("ingest", "products")[["online_in_europe", "in_eu_currency"]]
    return bool(marks.eq(True).any(axis=None))


def lowest_prices(run: Run, products: pd.DataFrame, start: str) -> tuple[pd.Series, str]:
    """By product, NaN where none is known; and the first day that counts for a reduction from `start` or later.

    `products` has the `style`, `opening_price` and `tax_rate` of each.
    """
    transactions = Transactions.from_tables(run.tables("ingest"))
    since = max(pd.Timestamp(start), transactions.trading_days[-1] + _DAY) - PRIOR_DAYS * _DAY
    sales = transactions.sales[transactions.sales["product"].isin(products.index)]
    sales = sales.assign(day=sales["day"] + (sales["span"] - 1) * _DAY)
    # The last price before those days may have held into them.
    last_before = sales["day"].where(sales["day"] <= since).groupby(sales["product"]).transform("max")
    daily = _daily_prices(_as_tags(sales, products["tax_rate"])[~(sales["day"] < last_before)])
    known = [daily.set_index("product")["price"], _of_other_sizes(daily[daily["day"] >= since], products)]
    lowest = pd.concat([*known, *_adopted(run, since)]).groupby(level=0).min()
    return lowest.reindex(products.index), f"{since:%Y-%m-%d}"


def _as_tags(sales: pd.DataFrame, rates: pd.Series) -> pd.DataFrame:
    """The stock table may have shown that the shop's tags have tax which the sales lack."""
    own = (sales["tax"] / without_tax(sales)).groupby(sales["product"]).transform("median").fillna(0.0)
    planned = sales["product"].map(rates).astype(float)
    if not (differs := (planned - own).abs() > 0.005).any():
        return sales
    return pd.concat([sales[~differs], taxed_at(sales[differs], planned[differs].to_numpy())]).sort_index()


def _daily_prices(sales: pd.DataFrame) -> pd.DataFrame:
    """A till may write a promotion as a discount. One that most of the day's buyers did not get is their own."""
    lines = sales.groupby(["product", "day", "store"])
    paid = lines["price"].quantile(0.5, interpolation="lower")
    return paid.clip(upper=lines["shelf_price"].min()).rename("price").reset_index()


def _of_other_sizes(daily: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """A size that did not sell while its style was at its lowest is taken to have had that price too."""
    alike = ["style", "opening_price"]
    sizes = products.loc[products["style"] != "", alike].rename_axis("product").reset_index()
    sold = daily.merge(sizes, on="product")
    lows = sold[sold["price"] == sold.groupby(alike)["price"].transform("min")]
    seen = sold.merge(lows[[*alike, "day"]].drop_duplicates())["product"]
    unseen = sizes[~sizes["product"].isin(seen)]
    return unseen.merge(lows[[*alike, "price"]].drop_duplicates()).set_index("product")["price"]


def _adopted(run: Run, since: pd.Timestamp) -> list[pd.Series]:
    """The prices of earlier plans, which held even if nothing was sold. That in force is the change's own."""
    state = JobState.found_by(run)
    periods = [period for plan in state.plans for period in plan.periods]
    return [
        terms[terms["units"] == 1].set_index("product")["price"]
        for _, last, terms in (periods[:-1] if state.in_force else periods)
        if last >= since
    ]


_TEXTS = ["description", "sku", "handle", "platform_id", "style", "size"]
_DISPLAY_STEPS = {
    "hide": "Take it out of listings and recommendations.",
    "hold back": "Show it only when `shelfwise offer` does.",
}


@dataclass(frozen=True)
class Change:
    """A product's new terms, or those of one of its lots. An id is "" where the input gave none.

    `price` is that of the pair in a bundle, and the highest of a price menu. For a proposal, `before` holds the
    terms in force, and `today_price` is theirs.

    Attributes:
        platform_id: where variations share the code, all their ids, as in 201+202.
        opening_design, opening_price: the product's terms without any plan.
        list_price: the price that it was already marked down from, or else `opening_price`.
        tax_rate: of the tax in its prices; None where they may lack tax that the shop's have.
        prior_price: under EU law, its lowest price since the day `prior_since`; else None.
    """

    product: str
    description: str
    sku: str
    handle: str
    platform_id: str
    style: str
    size: str
    opening_design: str
    opening_price: float
    list_price: float
    tax_rate: float | None
    design: str
    today_price: float
    price: float
    lowest_price: float
    returnable: bool
    units: int
    lot_items: int | None
    display: str
    first_day: str
    last_day: str
    generated: bool
    before: "Change | None" = None
    prior_price: float | None = None
    prior_since: str = ""

    @property
    def is_bundle(self) -> bool:
        return self.units > 1

    @property
    def alters_price(self) -> bool:
        return self.is_bundle or self.lowest_price != self.today_price

    @property
    def is_repricing(self) -> bool:
        """Whether every item gets one new price, which is all that a product import can say."""
        is_single = self.lot_items is None and not self.is_bundle and self.price == self.lowest_price
        return is_single and self.price != self.today_price

    @property
    def is_rise(self) -> bool:
        """Whether its price is a new regular one. A markdown that only gets smaller is still a sale."""
        return not self.is_bundle and self.price > self.list_price

    @property
    def regular_price(self) -> float:
        """What its price may be shown as a sale from, or else that price."""
        if self.prior_price is None:
            return self.price if self.is_rise else self.list_price
        regular = min(self.prior_price, self.list_price)
        return regular if self.is_bundle or regular > self.lowest_price else self.price

    def having_cost(self, price: float) -> "Change":
        """Knowing of one more recent price."""
        return self if self.prior_price is None else replace(self, prior_price=min(self.prior_price, price))

    @property
    def ends_rise(self) -> bool:
        """Whether the regular price goes back to what it was before the plan in force raised it."""
        return self.before is not None and self.before.is_rise and not self.is_rise

    @property
    def was_marked_down(self) -> bool:
        return self.list_price > self.opening_price

    @property
    def goes_by_name(self) -> bool:
        return not self.sku and fold(self.product) == fold(self.description)

    @property
    def goes_by_sku(self) -> bool:
        return fold(self.product) == fold(self.sku)

    @property
    def name(self) -> str:
        return (
            self.product if self.description in ("", self.product) else f"{self.product} {self.description}"
        )

    @property
    def by_hand(self) -> str:
        """What no import can do."""
        price, steps = price_text(self.price), []
        if self.lot_items is not None:
            steps.append(f"List {self.lot_items:,} of its items on their own, as {self.design}.")
        if self.is_bundle:
            steps.append(
                f"Sell it only in pairs, at {price} for the two."
                if self.units == 2
                else f"Sell it only in packs of {self.units}, at {price} a pack."
            )
        elif self.price != self.lowest_price:
            steps.append(
                f"Let `shelfwise offer` pick each customer's price, from {price_text(self.lowest_price)} to {price}."
            )
        elif self.lot_items is not None:
            steps.append(f"Charge {price} for them.")
        elif self.before and self.before.is_bundle:
            steps.append(f"Sell it singly again, at {price}.")
        elif self.before and self.before.price != self.before.lowest_price:
            steps.append(f"Charge {price}.")
        was_returnable = not self.before or self.before.returnable
        if self.returnable and not was_returnable:
            steps.append("Accept returns of it again.")
        if was_returnable and not self.returnable:
            steps.append("Make it final sale, and say so on its page.")
        return " ".join(filter(None, [*steps, _DISPLAY_STEPS.get(self.display)]))


def price_text(price: float) -> str:
    """With two decimals, or three for the currencies that have them."""
    return f"{price:.3f}".removesuffix("0")


def changes_of(runs: Iterable[Run], today: str | None = None) -> list[Change]:
    """The changes of all the runs, less any that were rejected. Only one run may plan a product that changes.

    They have prior prices only if the day of the export is given.
    """
    planned, changes = Counter[str](), []
    for run in runs:
        _check(run)
        planned.update(run.table("problem", "planned_products")["product"])
        adoption = adoption_of(run)
        rejected = set(adoption.rejected if adoption else ())
        proposal = Decision.proposed(run)
        found = (
            _proposed(run, proposal)
            if proposal
            else _planned(run, shown_again(run, adoption) if adoption else [])
        )
        found = [change for change in found if change.product not in rejected]
        changes += (
            _with_prior_prices(run, found, today) if today and found and is_under_eu_law(run) else found
        )
    if repeated := sorted({change.product for change in changes if planned[change.product] > 1}):
        raise InputError(
            f"Several of these runs plan {listing(repeated)}", "Export one run for each product."
        )
    return changes


def _with_prior_prices(run: Run, changes: list[Change], today: str) -> list[Change]:
    """A markdown of the shop's own that keeps its price is no new announcement."""
    products = pd.DataFrame.from_dict(_products(run), orient="index")
    lowest, since = lowest_prices(run, products, min(today, changes[0].first_day))
    priced = {
        each.product for each in changes if each.alters_price or (each.before and each.before.is_bundle)
    }

    def with_prior(change: Change) -> Change:
        before = change.before
        known = [
            change.today_price,
            before.lowest_price if before and not before.is_bundle else change.today_price,
        ]
        sold = round(float(lowest[change.product]), 2)
        # A tag that was worked out from a price without tax may be a cent off.
        if sold < min(known) - 0.005 - 0.01 * bool(change.tax_rate):
            known.append(sold)
        return replace(change, prior_price=min(known), prior_since=since)

    return [with_prior(change) if change.product in priced else change for change in changes]


def _check(run: Run) -> None:
    folder = run.folder if isinstance(run, StoredRun) else None
    if not run.has("simulation") or (folder and not (folder / SUMMARY).is_file()):
        raise InputError("The run did not finish", "Run the job again, and export that run.", file=folder)
    if "planned_products" not in run.table_names("problem"):
        raise InputError(
            "This run solved a problem file, which has no shelf prices to change or to go back to",
            "Its designs are in its recommendations.csv. Export a run made by `shelfwise run`.",
            file=folder,
        )
    if run.manifest.aside:
        raise InputError(
            "This run was saved aside, behind an adopted season", "Export the job's latest run.", file=folder
        )
    if run.manifest.held:
        raise InputError(
            "The run is held, so its advice is in doubt",
            "Its report says why. Mend the input and run again, or `shelfwise accept` it if it is right.",
            file=folder,
        )


def _planned(run: Run, on_show: list[str]) -> list[Change]:
    rows = recommendations_table(run)
    rows["display"] = rows["display"].mask(rows["product"].isin(on_show), "show")
    in_lots = rows["product"].duplicated(keep=False)
    rows = rows.assign(in_lots=in_lots)[
        rows["changed"] | in_lots | rows["display"].isin(list(_DISPLAY_STEPS))
    ]
    terms = _terms(Decision(run), rows["product"])
    return [
        replace(
            terms[row.product, row.design],
            lot_items=int(row.stock) if row.in_lots else None,
            display=row.display,
        )
        for row in rows.itertuples()
    ]


def _proposed(run: Run, proposal: Decision) -> list[Change]:
    """The step from the plan in force."""
    in_force = Decision(run)
    changed = proposal.changed_from(in_force)
    old, new = _terms(in_force, changed), _terms(proposal, changed)
    steps = ((old[code, in_force.names[code]], new[code, design]) for code, design in changed.items())
    return [
        replace(after, before=before, today_price=before.today_price if before.is_bundle else before.price)
        for before, after in steps
    ]


def _terms(decision: Decision, codes: Iterable[str]) -> dict[tuple[str, str], Change]:
    """By product and design, from its regular price."""
    run, rows = decision.run, decision.terms[decision.terms["product"].isin(list(codes))]
    season, products, changes = run.table("problem", "planned_season").iloc[0], _products(run), {}
    for (product, design), terms in rows.groupby(["product", "design"]):
        regular = round(float(terms["regular_price"].iloc[0]), 3)
        # Some currencies go beyond cents.
        decimals = 2 if regular == round(regular, 2) else 3
        changes[product, design] = Change(
            product=product,
            **products[product],
            design=design,
            today_price=regular,
            price=round(float(terms["price"].max()), decimals),
            lowest_price=round(float(terms["price"].min()), decimals),
            returnable=bool(terms["returnable"].all()),
            units=int(terms["units"].iloc[0]),
            lot_items=None,
            display="show",
            first_day=f"{season['first_day']:%Y-%m-%d}",
            last_day=f"{season['last_day']:%Y-%m-%d}",
            generated=run.manifest.generated,
        )
    return changes


def _products(run: Run) -> dict[str, dict[str, Any]]:
    """By product, the fields of a `Change` that no design alters."""
    planned = run.table("problem", "planned_products").set_index("product")
    prices, rates = planned[["price", "compare_at", "markdown"]].fillna(0.0).round(3), planned["tax_rate"]
    is_marked_down = (prices["markdown"] > 0) & (prices["compare_at"] > prices["price"])
    texts = planned[_TEXTS].astype("string").fillna("")
    return texts.assign(
        # WooCommerce gives the variation 0 to a product without variations.
        platform_id=texts["platform_id"].replace("0", ""),
        opening_design=prices["markdown"].map(TODAY.named),
        opening_price=prices["price"],
        list_price=prices["compare_at"].where(is_marked_down, prices["price"]),
        tax_rate=rates.astype(object).where(rates.notna(), None),
    ).to_dict("index")
