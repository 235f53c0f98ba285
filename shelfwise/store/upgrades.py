"""All that is known of what earlier releases stored. It is brought to today's form as it is read, and never rewritten.

So no other module asks how old a run is. This one may read names and other text, which is all that some of them have.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from math import nan
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)

# A stage and the name of a table.
Place = tuple[str, str]
Reader = Callable[[str, str], "pd.DataFrame"]

# Settings that have become constants, with their values.
_RETIRED = {
    ("choice", "min_gain"): 0.001,
    ("choice", "test_share"): 0.2,
    ("hazard", "folds"): 10,
    ("hazard", "test_share"): 0.2,
    ("simulation", "intervals"): 45,
}


def without_retired(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Of a settings file, a schedule or a manifest."""
    kept = dict(settings)
    for (section, name), constant in _RETIRED.items():
        if isinstance(values := kept.get(section), Mapping) and name in values:
            kept[section] = {key: value for key, value in values.items() if key != name}
            if values[name] != constant:
                logger.warning("%s.%s is no longer a setting, and is always %s.", section, name, constant)
    return kept


def upgraded_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a manifest of format 1, with what its approach stood for. The first release had only the paper's."""
    is_papers = settings.get("approach", "paper") == "paper"
    added: dict[str, dict[str, Any]] = {
        "choice": {"estimator": "paper" if is_papers else "pooled"},
        "design": {"revise": not is_papers},
        "simulation": {"rivals": is_papers},
    }
    return {
        name: {key: each for key, each in values.items() if (name, key) not in _RETIRED} | added.get(name, {})
        if isinstance(values, Mapping)
        else values
        for name, values in settings.items()
    }


def moved_tables(names: Callable[[str], Sequence[str]]) -> dict[Place, Place | None]:
    """Where a run of format 1 has the tables that format 2 keeps elsewhere; None for those that `made_table` gives.

    Args:
        names: of the tables that a stage has on disk.
    """
    tracked, valued = set(names("tracking")), set(names("stress"))
    moved: dict[Place, Place | None] = {("decision", name): ("stress", name) for name in valued - {"stress"}}
    own = {name: name for name in ("terms", "trial", "forecast_path", "forecast_products", "forecast_weeks")}
    if "proposal_gain" in tracked:
        proposal = {name: own.pop(name) for name in ("terms", "trial", "forecast_weeks")}
        outlook = "proposal_products" if "proposal_products" in tracked else "forecast_products"
        proposal |= {"gain_draws": "proposal_draws", "forecast_products": outlook}
        own |= {"terms": "terms_in_force", "trial": "trial_in_force"}
        moved |= {
            ("tracking", f"proposal_{new}"): ("tracking", old)
            for new, old in proposal.items()
            if old in tracked
        }
    moved |= {("decision", new): ("tracking", old) for new, old in own.items() if old in tracked}
    if "design_menu" in names("problem") and not tracked:
        moved["decision", "terms"] = None
    if (read := names("ingest")) and "sales_totals" not in read:
        moved["ingest", "sales_totals"] = None
    return moved


def made_table(name: str, read: Reader) -> "pd.DataFrame":
    """One that the first release did not store."""
    import pandas as pd

    if name == "sales_totals":
        sales, returned = read("ingest", "sales"), read("ingest", "returns")["quantity"].sum()
        totals = {"units": sales["quantity"].sum(), "revenue": sales["price"] @ sales["quantity"]}
        return pd.DataFrame([totals | {"returned_units": returned, "currency": ""}])
    offers = read("problem", "design_menu").merge(read("designs", "designs")[["product", "design"]])
    regular = read("problem", "planned_products").set_index("product")["price"]
    held = offers.drop_duplicates(["product", "design"]).groupby("product")["stock"].sum().clip(1)
    return offers.assign(
        design=offers["terms"],
        regular_price=offers["product"].map(regular),
        share=offers["stock"].clip(1) / offers["product"].map(held),
    )


class _Old(NamedTuple):
    """A table that lacks a column, with the rest of its run."""

    rows: "pd.DataFrame"
    read: Reader
    settings: Mapping[str, Any]


def _product_of_sale(old: _Old) -> Any:
    return old.read("ingest", "sales").set_index("sale")["product"].reindex(old.rows["sale"]).array


def _as_sold(column: str) -> Callable[[_Old], Any]:
    return lambda old: (
        old.rows["product"].map(old.read("ingest", "products").set_index("product")[column]).fillna("")
    )


def _tax_rate(old: _Old) -> float:
    """WooCommerce's prices were taken as they stood, and may lack the tax."""
    return nan if (old.read("ingest", "files")["layout"] == "woocommerce").any() else 0.0


def _no_purchase_share(old: _Old) -> float:
    return old.read("problem", "assumptions").set_index("setting").at["no_purchase_share", "value"]


def _discount(old: _Old) -> Any:
    names, menu = old.rows["terms"], sorted(set(old.settings["planning"].get("price_menu", ())))
    cut, rise = (
        names.str.extract(rf"^(?:a further )?([\d.]+)% {word}", expand=False).astype(float) / 100
        for word in ("off", "rise")
    )
    of_menu = old.rows.groupby(["product", "design"]).cumcount().map(dict(enumerate(menu)))
    return cut.fillna(-rise).fillna(of_menu.where(names.str.startswith("price menu"))).fillna(0.0)


def _second_unit_price(old: _Old) -> Any:
    price = old.settings["planning"].get("second_unit_price", 0.0)
    return old.rows["terms"].str.startswith("two-").map({True: price, False: nan})


def _units(old: _Old) -> Any:
    return 1 + old.rows["second_unit_price"].notna()


_IDS = ("sku", "handle", "platform_id")
_UNKNOWN_WRITE_DOWN = {"write_down": nan, "today_write_down": nan}

# By the pattern of a table's place: the columns that came later, each as a value or a way to work it out.
_ADDED: dict[str, dict[str, Any]] = {
    "*/*_warnings": {"code": "unknown", "severity": "caution"},
    "ingest/sales": {
        "shelf_price": lambda old: old.rows["price"],
        "store": "",
        "choices": 1,
        "span": 1,
        "tax": 0.0,
    },
    "ingest/returns": {"product": _product_of_sale},
    "ingest/products": dict.fromkeys((*_IDS, "parent", "style", "size", "brand"), "")
    | {"compare_at": nan, "online_in_europe": False, "in_eu_currency": False},
    "ingest/sales_totals": {"currency": ""},
    "demand/product_estimates": {"own_deterrence": 0.0, "own_deterrence_sd": 0.3},
    "*/*planned_season": {
        "switching": "assumed",
        "no_purchase_share": _no_purchase_share,
        "has_holdout": False,
    }
    | dict.fromkeys(("elasticity", "worth_of_costs_low", "worth_of_costs_high"), nan),
    "*/*planned_products": {name: _as_sold(name) for name in _IDS}
    | {
        "due": 0,
        "restocked": False,
        "style": "",
        "size": "",
        "is_new": False,
        "compare_at": nan,
        "markdown": 0.0,
    }
    | {"salvage": lambda old: old.rows["unit_cost"], "salvage_given": False, "tax_rate": _tax_rate}
    | {"written_down": lambda old: ~old.rows["restocked"]},
    "*/*design_menu": {"discount": _discount, "second_unit_price": _second_unit_price, "units": _units},
    "problem/demand": {"orders_per_sale": 1},
    "*/*offers": {"always_restocked": False, "leftover_value": None, "last_period": None},
    "relaxation/bounds": {"fingerprint": ""},
    "designs/plan": {"fingerprint": ""},
    "*/*policy": {"switching": 1.0},
    "*/*terms": {"units": _units},
    "*/gain": _UNKNOWN_WRITE_DOWN,
    "tracking/proposal_gain": _UNKNOWN_WRITE_DOWN,
    "tracking/season": {"write_down": nan, "planned_write_down": nan},
    "batch/plans": {"trial": "", "final_sales": 0},
    "tracking/known_deliveries": {"listed": False},
}


def completed(
    place: Place, table: "pd.DataFrame", read: Reader, settings: Mapping[str, Any] = {}
) -> "pd.DataFrame":
    """With the columns that were added since it was stored."""
    for pattern, columns in _ADDED.items():
        for name, value in columns.items() if fnmatchcase("/".join(place), pattern) else ():
            if name not in table:
                table = table.assign(
                    **{name: value(_Old(table, read, settings)) if callable(value) else value}
                )
    return table


def completed_tables(stage: str, tables: Mapping[str, "pd.DataFrame"]) -> dict[str, "pd.DataFrame"]:
    """The same for a stage's tables that lie outside a run, as those of a saved policy do."""
    return {
        name: completed((stage, name), table, lambda _, other: tables[other])
        for name, table in tables.items()
    }
