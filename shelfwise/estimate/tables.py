"""The meaning of every table and column that the estimation stages store."""

from shelfwise.base import findings

_PRODUCT = "The product's code."

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "seasons": (
        "The runs of months that share a choice model, in time order.",
        {
            "season": "The cluster's number, from 0.",
            "year": "Its calendar year.",
            "months": "Its months, such as `1,2,3`.",
            "sales": "Order lines that it was fitted on.",
            "price_sensitivity": "β: the fall in a product's log weight per unit of money.",
            "standard_error": "Of β. Empty where the cluster's prices say nothing about it.",
            "supported": "Whether the cluster's own data support a price change that rests on β.",
            "reason": "Why they do not; empty if they do.",
            "thin": "Whether it has too few sales to be planned from while another cluster exists.",
            "converged": "Whether the maximum of the likelihood was reached.",
            "iterations": "Newton steps taken.",
            "gradient_norm": "The largest entry of the projected gradient at the end, per sale.",
        },
    ),
    "utilities": (
        "The utility of each fitted product in each cluster.",
        {
            "season": "The cluster's number.",
            "product": _PRODUCT,
            "utility": "u in the weight exp(u − β · price); only differences within a cluster have meaning.",
            "sales": "The product's order lines in the cluster.",
        },
    ),
    "shelf_prices": (
        "Shelf prices and availability: a row for the first day, each change and the last day.",
        {
            "product": _PRODUCT,
            "day": "The day from which the row holds.",
            "price": "The shelf price.",
            "available": "Whether customers could buy the product.",
        },
    ),
    "store_prices": (
        "The same for each store, where there are several or the rows are totals. `shelf_prices` is their mix.",
        {
            "store": "The store or channel; `(other stores)` stands for those too thin to have their own.",
            "product": _PRODUCT,
            "day": "The day from which the row holds.",
            "price": "The shelf price.",
            "available": "Whether customers could buy the product there.",
        },
    ),
    "fitted_products": (
        "The products whose demand is learnt. Those in `utilities` are also in the paper's logit, by style.",
        {
            "product": _PRODUCT,
            "current_price": "Its shelf price on the last day of the data.",
            "max_price": "The most that anyone paid for it.",
            "on_sale": "Whether it is still available on the last day.",
            "style": "The style of which it is a size; empty if it stands alone.",
            "size": "Its size.",
            "brand": "Its brand.",
            "category": "Its category.",
            "size_share": "Its share of its style's demand when every size is there.",
            "lines": "Its order lines; 0 if it is new.",
        },
    ),
    "products_left_out": (
        "Products that were sold but are not in the paper's logit.",
        {"product": _PRODUCT, "reason": "Why it was left out."},
    ),
    "season_splits": (
        "The split tree: the best cut of each run of months that was considered.",
        {
            "year": "The calendar year.",
            "depth": "0 for the whole year, 1 for its two parts, and so on.",
            "first_month": "The run's first month.",
            "split_month": "The first month of its later part.",
            "last_month": "The run's last month.",
            "gain": "Cross-validated log-likelihood that the cut adds, per training sale of the year.",
            "accepted": "Whether the cut was made.",
        },
    ),
    "choice_scores": (
        "The choice model beside its baselines, on sales that none of them has seen.",
        {
            "model": "`seasons and price`, `no seasons` (one a year), `no price`, or `neither`.",
            "log_likelihood": "Mean log-likelihood per held-out sale; higher is better.",
            "sales": "Held-out order lines.",
        },
    ),
    "choice_warnings": ("Warnings about the choice model.", findings.COLUMNS),
    "return_totals": (
        "The return model in one row.",
        {
            "form": "The form of the hazard that plans use.",
            "window": "The last day after a sale on which the model lets it be returned.",
            "sales": "Order lines whose returns could be seen.",
            "returns": "Those of them that came back, whole or in part.",
            "return_probability": "γ: the fitted share of units that come back, averaged over the sales.",
            "standard_error": "Of the observed share, with a basket's lines counted together.",
            "observed_probability": "The Kaplan-Meier share of units back by the window's end.",
            "quantity_cap": "A line with more units than this counts as this many.",
            "delay_assumed": "Whether the days to a return are an assumption, since the data lack them.",
        },
    ),
    "return_curve": (
        "The fitted return curve beside the observed one.",
        {
            "day": "Days since the sale; 0 is the same day.",
            "at_risk": "Sales still watched and not returned, each weighted by its units over the mean.",
            "kaplan_meier": "Observed share of units back by the end of the day.",
            "fitted": "The same share from the model, averaged over the sales.",
        },
    ),
    "hazard_forms": (
        "Each form of the hazard at the chosen window: its log-odds are a baseline by day plus terms in x.",
        {
            "form": "`flexible`, `paper` or `constant`.",
            "log_likelihood": "Mean log-likelihood per held-out sale; empty if too few could be held out.",
            "return_probability": "The form's share of units that come back, averaged over the sales.",
            "price_effect": "The coefficient of x. In the paper's form it is −b1.",
            "price_curvature": "The coefficient of x².",
            "log_price": "Whether x is log(price / middle_price), or else the price itself.",
            "middle_price": "The price at which that logarithm is 0.",
            "lowest_price": "The lowest price seen. In the logarithm, a lower one counts as this.",
            "highest_price": "The highest, likewise.",
        },
    ),
    "hazard_baselines": (
        "The baseline of each form by day.",
        {
            "form": "The form.",
            "day": "Days since the sale.",
            "log_odds": "Of a return that day at x = 0; −inf for none. In the paper's form, −b2 · day.",
        },
    ),
    "hazard_windows": (
        "The return windows compared by cross-validation, all on the same sales.",
        {
            "window": "The candidate in days, cut to the time for which enough sales were watched.",
            "log_likelihood": "Mean log-likelihood per held-out sale.",
            "chosen": "Whether it is the shortest that is as good as the best.",
        },
    ),
    "hazard_warnings": ("Warnings about the return model.", findings.COLUMNS),
}
