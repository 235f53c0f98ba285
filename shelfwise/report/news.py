"""What matters even if no design changes: what will run out, what will be left over, and which input would help."""

from shelfwise.advise.answer.outlook import StockOutlook, product_outlook
from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import counted, day, listing, number, percent
from shelfwise.report.charts import style_names

# A smaller share of the products or of the stock is no news, and nor is a buy below this multiple of the stock.
_NOTABLE, _SHORT = 0.2, 1.5
_NAMED = 3


def news(answer: Answer) -> list[str]:
    """The largest first."""
    outlook, rows = StockOutlook.of(answer), product_outlook(answer)
    rows = rows[rows["supply"] > 0]
    when, which = "", ""
    if outlook.selling_out:
        dates = rows["sells_out"].dropna().sort_values()
        when = f"{', half of them' * (len(dates) > 1)} by {day(dates.iloc[(len(dates) - 1) // 2])}"
    if outlook.left_over:
        most = rows["left_over"].groupby(style_names(answer, rows.index.to_series())).sum()
        which = f" The most is left of {listing(most[most > 0].nlargest(_NAMED).index)}."
    return [*stock_news(outlook, when, which), *filter(None, [missing_inputs(answer)])]


def stock_news(outlook: StockOutlook, when: str = "", which: str = "") -> list[str]:
    if not outlook.counted:
        return []
    running_out = (
        f"{number(outlook.selling_out)} of {counted(int(outlook.counted), 'product')} in stock "
        f"{'is' if outlook.selling_out == 1 else 'are'} expected to sell out{when}."
    )
    if outlook.best_stock >= _SHORT * outlook.stock_now > 0:
        running_out += (
            f" If you can still order, {number(outlook.best_stock / outlook.stock_now, 1)} times the stock would earn "
            "most, with leftovers at half their cost unless you set that: see the column “buy” of recommendations.csv."
        )
    left = outlook.left_over / outlook.items
    items = counted(round(outlook.left_over), "item")
    left_over = f"{percent(left, 0)} of the stock ({items}) is expected to be left over.{which}"
    ranked = sorted([(outlook.selling_out / outlook.counted, running_out), (left, left_over)], reverse=True)
    return [words for share, words in ranked if share >= _NOTABLE]


def missing_inputs(answer: Answer) -> str:
    """The assumptions that a user can replace by facts."""
    if answer.season is None:
        return ""
    products = answer.products
    missing = [
        name
        for name, given in (("stock", "stock_given"), ("unit costs", "cost_given"))
        if not products[given].all()
    ]
    return f"Before you act, give the missing {listing(missing)} in a stock table." if missing else ""
