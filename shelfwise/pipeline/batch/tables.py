"""The meaning of the tables that a batch stores."""

from shelfwise.advise.gain.tables import TABLES as DECISION

GAIN = ("amount", "amount_low", "amount_high", "expected", "chance_of_loss", "today")

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "plans": (
        "A row for each plan of a batch, in the batch's own folder. Those that count come first, by their gain; the "
        "others have no figures after `revenue`. Under a plan in force, the gain is that of a proposal, or else 0.",
        {
            "plan": "The category, or the text that its products match.",
            "advice": "`change`, `keep`, `proposal` or `in force`; or, if it does not count, `held`, `clashes`, "
            "`skipped` or `failed`.",
            "run": "The name of its run, if it has one.",
            "reason": "Why it does not count.",
            "revenue": "Of its products in the whole input, before refunds.",
            "objective": "What the money is: `revenue` or `margin`.",
            "stock_assumed": "Whether the stock of some of its products is assumed.",
            "trial": "What to do about its trial: `start`, `go on`, `extend` or `take back`; empty without one.",
            "products": "How many are planned.",
            "changes": "How many of those get other terms, or are shown less.",
            "final_sales": "How many of those are on final sale after the change.",
            "revenue_covered": "The planned products' share of the revenue in the 13 weeks up to its last sale.",
            "products_covered": "Their share of its products that have stock, or sold in those weeks and may have.",
            "stock_covered": "Their share of its stock's value at today's prices; empty if no stock is given.",
            **{name: DECISION["gain"][1][name] for name in GAIN},
            "earned": "What following its adopted plan has earned over today's practice; empty outside a season.",
            "earned_low": "The lower end of that amount's 90% range.",
            "earned_high": "The upper end.",
            "counted": "Its products that have a counted stock or a delivery.",
            "selling_out": "How many of those are more likely than not to run out.",
            "items": "Their stock and deliveries.",
            "left_over": "How many of those items are expected to remain.",
            "stock_now": "Their opening stock, if the plan says how much to buy; else 0.",
            "best_stock": "The opening stock that would earn most; likewise.",
        },
    ),
    "shop_products": (
        "The whole shop's products that have stock, or sold in the last 13 weeks and may have. The batch's "
        "`products_covered` and `stock_covered` are shares of these.",
        {
            "product": "Its code.",
            "stock_value": "At today's price; empty if no stock is given.",
        },
    ),
}
