"""One generated shop with known tags and tax, as several systems write it."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.ingest import on_basis_of, read_stock_table, read_transactions
from shelfwise.ingest.tax import without_tax

TAGS = {"coat": 144.99, "cap": 19.99, "belt": 34.99, "tee": 24.95, "sock": 7.99, "book": 12.99}


def shop(rate=0.2, is_included=True, tags=TAGS, seed=0):
    """Order lines with their `tag`, and with `net` and `tax` for one unit. Books have a rate of 7%."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 3], 120, p=[0.6, 0.3, 0.1])
    names = np.concatenate([rng.choice(list(tags), size, replace=False) for size in sizes])
    lines = pd.DataFrame({"order": np.repeat(np.arange(120), sizes), "product": names})
    lines = lines.assign(date=pd.Timestamp("2026-01-01") + pd.to_timedelta(lines["order"] // 2, unit="D"))
    lines = lines.assign(quantity=rng.choice([1, 1, 2], len(lines)), tag=lines["product"].map(tags))
    rates = np.where(lines["product"] == "book", min(0.07, rate), rate)
    net = lines["tag"] / (1 + rates * is_included)
    return lines.assign(net=net, tax=net * rates, rate=rates)


def of_order(lines, column):
    return (lines[column] * lines["quantity"]).round(2).groupby(lines["order"]).transform("sum").round(2)


def woocommerce(lines, tax="Order Total Tax Amount"):
    table = lines[["order", "date", "product", "quantity"]].set_axis(
        ["Order Number", "Order Date", "SKU", "Quantity"], axis=1
    )
    taxes = {
        "Order Total Tax Amount": of_order(lines, "tax") + lines["rate"].max() * 5,
        "Order Line Tax": lines["tax"] * lines["quantity"],
        "Item Cost (inc. tax)": lines["net"] + lines["tax"],
    }
    columns = {"Order Status": "Completed", "Item Name": lines["product"], "Order Shipping Amount": 5}
    table = table.assign(**columns, **{"Item Cost": lines["net"].round(2)})
    return table.assign(**{tax: taxes[tax].round(2)}) if tax else table


def shopify(lines):
    table = lines[["order", "date", "product", "quantity", "tag"]].set_axis(
        ["Name", "Created at", "Lineitem sku", "Lineitem quantity", "Lineitem price"], axis=1
    )
    tax = of_order(lines, "tax")
    return table.assign(
        Subtotal=of_order(lines, "tag"), Shipping=5, Taxes=tax, Total=of_order(lines, "net") + tax + 5
    )


def plain(lines):
    table = lines[["order", "date", "product", "quantity"]]
    return table.assign(price=lines["tag"], VAT=(lines["tax"] * lines["quantity"]).round(2))


def erp(lines):
    return plain(lines).assign(price=lines["net"].round(2))


def with_table(sales, prices):
    return on_basis_of(
        read_stock_table(pd.Series(prices, name="price").rename_axis("product").to_frame()), sales
    )


def assert_right(result, lines):
    sales = result.sales
    assert sales.groupby("product")["shelf_price"].agg(set).to_dict() == {
        name: {tag} for name, tag in zip(lines["product"], lines["tag"], strict=True)
    }
    assert (sales["price"] == sales["shelf_price"]).all()
    assert without_tax(sales) @ sales["quantity"] == pytest.approx(lines["net"] @ lines["quantity"], rel=1e-3)


@pytest.mark.parametrize(
    "write",
    [
        woocommerce,
        lambda lines: woocommerce(lines, "Order Line Tax"),
        lambda lines: woocommerce(lines, "Item Cost (inc. tax)"),
        shopify,
        plain,
        erp,
    ],
    ids=["woocommerce", "line tax", "cost with tax", "shopify", "plain", "erp"],
)
@pytest.mark.parametrize(("rate", "is_included"), [(0.2, True), (0.19, True), (0.0825, False), (0.13, False)])
def test_prices_are_the_tags_and_revenue_is_without_tax(write, rate, is_included):
    lines = shop(rate, is_included)
    assert_right(read_transactions(write(lines)), lines)


def test_the_revenue_is_exactly_that_of_the_file():
    table = woocommerce(shop())
    assert read_transactions(table).totals()["revenue"] == round(table["Item Cost"] @ table["Quantity"], 2)


def test_exports_that_overlap_are_put_on_one_basis():
    table = woocommerce(lines := shop())
    assert_right(read_transactions([table, table[table["Order Number"] == 119]]), lines)


@pytest.mark.parametrize(
    "write", [lambda lines: woocommerce(lines, None), lambda lines: erp(lines).drop(columns="VAT")]
)
def test_the_stock_table_shows_the_tax_that_the_sales_lack(write):
    lines = shop(tags={name: tag for name, tag in TAGS.items() if name != "book"})
    listed = {name: tag for name, tag in TAGS.items() if name != "tee"}
    assert_right(with_table(read_transactions(write(lines)), listed), lines)


def test_without_tax_or_round_prices_the_basis_is_unknown_until_a_table_gives_it():
    result = read_transactions(woocommerce(lines := shop(), None))
    assert result.sales["tax"].isna().all() and "stock_table" in result.warnings[0].text
    net = lines.groupby("product")["net"].first().round(2)
    assert (with_table(result, net).sales["tax"] == 0).all()
    assert (read_transactions(woocommerce(shop(0.0), None)).sales["tax"] == 0).all()


@pytest.mark.parametrize("factor", [1.0, 1.1, 1.25])
def test_a_table_that_raises_every_price_is_not_taken_for_tax(factor):
    tags = {"coat": 140.0, "cap": 20.0, "belt": 40.0}
    result = read_transactions(plain(lines := shop(0.0, tags=tags)))
    assert_right(with_table(result, {name: tag * factor for name, tag in tags.items()}), lines)
