"""The tables of a decision's gain, and of the stress test. Money is in the plan's objective."""

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "gain": (
        "The plan's gain over today's practice, on scenarios that it was not chosen on. The range covers the errors "
        "of the estimates, the assumptions that you have not set, and one season's chance. It "
        "leaves out a trial that the plan starts.",
        {
            "expected": "The mean gain, as a fraction of what today's practice earns; empty if that is no gain.",
            "low": "The lower end of the 90% range of each scenario's gain as a fraction of its own baseline.",
            "high": "The upper end.",
            "chance_of_loss": "The share of the scenarios in which the plan earns less than today's practice.",
            "today": "What today's practice earns on average.",
            "amount": "The mean gain in money.",
            "amount_low": "The lower end of its 90% range.",
            "amount_high": "The upper end.",
            "write_down": "The mean write-down of the plan's leftovers. The margin is after it.",
            "today_write_down": "The same under today's practice.",
        },
    ),
    "steps": (
        "How the LP's bound becomes the gain. All rows count from the gain's baseline, and the last is the gain.",
        {
            "step": "`bound`, `rounded`, `searched`, `advised` or `display`.",
            "changes": "The products that leave today's terms, for `bound` in part; in the last, or are shown less.",
            "gain": "In money. For `rounded`, `searched` and `advised`, everything is shown.",
            "share": "The same as a fraction of the baseline; empty if that earns nothing.",
        },
    ),
    "gain_draws": (
        "The same in each scenario. With one seed, the rows of different plans belong together, and can be added.",
        {"today": "What today's practice earns.", "amount": "The gain.", "share": "The gain as a fraction."},
    ),
    "earnings": (
        "What each design on sale earns, as means over the gain's scenarios. `today` adds up to the gain's baseline, "
        "and `planned` to that and the gain. Leftovers count at their salvage value.",
        {
            "product": "The product's code.",
            "design": "The design, or the lot.",
            "items_sold": "Items sold under the plan, returns sold again included.",
            "today": "What its stock earns under today's practice.",
            "planned": "What it earns under the plan.",
        },
    ),
    "product_gains": (
        "What each product's design and display add, with the rest of the plan kept. Changes take customers from "
        "each other, so these need not sum to the plan's gain. `recommendations.csv` scales them so that they do.",
        {
            "product": "The product's code.",
            "gain": "The mean, against today's terms and display; empty for a price menu or lots.",
            "low": "The lower end of its 90% range.",
            "high": "The upper end.",
            "appeal": "What its design multiplies its weight by.",
            "margin": "What one order line earns on today's terms, net of returns.",
            "runs_out": "The chance that it ends the season sold out.",
        },
    ),
    "opening_buy": (
        "How much to hold on the first day, if you can still choose. Empty without unit costs, "
        "and missing in an adopted season.",
        {
            "product": "The product's code. One that is always restocked has no row.",
            "buy": "The items that earn most, stock in hand included and deliveries apart.",
            "salvage": "What an item left over was taken to be worth: half its cost, unless you have said.",
        },
    ),
}
STRESS = {
    "stress": (
        "The unchanged recommendation when one assumption or estimate is held at another value.",
        {
            "setting": "The setting that would state it, under `[planning]`.",
            "assumption": "What it stands for, in plain words.",
            "direction": "`down` or `up`; `none` in the first row, which is the plan's own gain.",
            "value": "The value held; for `price_sensitivity`, the elasticity.",
            "case": "That case in a few words.",
            "today": "What today's practice earns in it.",
            "gain": "What the recommended designs and policy earn beyond that.",
            "low": "The lower end of the gain's 90% range, from all that is still uncertain.",
            "high": "The upper end.",
            "designs_changed": "Products for which another design would then be clearly better; empty if the "
            "problem is too large to ask.",
            "replanning_gain": "What those changes would add, each counted alone and cautiously.",
        },
    ),
}
