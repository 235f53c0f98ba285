import shelfwise as sw
from tests.advise.tracking.shop import Shop


def test_pairs_menus_and_a_changing_range_without_a_stock_table(tmp_path):
    shop, rules = Shop(), {"A": "two-for-one", "B": "price menu", "C": "10% off"}
    shop.stock[:] = 10**6
    settings = {"job": "shop", "simulation": {"paths": 2}}
    planning = {"days": 28, "price_menu": [0, 0.2], "fix": rules}
    opening = sw.plan(shop.sales, settings=settings | {"planning": planning})
    sw.adopt(opening.save(tmp_path))
    shop.tags["C"] = 26.99
    shop.trade(14)
    # D gives way to a new product, and the menu loses all that was adopted.
    sales = shop.sales.copy()
    sales.loc[(sales["product"] == "D") & (sales["date"] >= "2024-05-20"), "product"] = "new"
    planning = {"days": 28, "discounts": [0], "bundle": False, "max_discounted": 0}
    later = sw.plan(sales, settings=settings | {"planning": planning}, runs=tmp_path)

    assert later.summary["designs"] == opening.summary["designs"] | {"new": "full price"}
    advice = later.recommendations.set_index("product")
    assert advice.loc["C", ["today_price", "price"]].tolist() == [29.99, 26.99]
    assert advice.at["D", "display"] == "no stock"
    assert advice.at["E", "stock_assumed"]
    assert "differ from those adopted for A" in repr(later)
