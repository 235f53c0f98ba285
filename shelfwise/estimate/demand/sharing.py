"""What the categories of a shop tell of each other's customers. docs/method/demand.md has the method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from shelfwise.estimate import priors
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.leaving_out import guarded
from shelfwise.estimate.demand.levels import likely_noise
from shelfwise.estimate.demand.panel import build_panel
from shelfwise.estimate.demand.shares import Shares
from shelfwise.estimate.settings import ChoiceSettings
from shelfwise.estimate.styles.fitting import fit_choice
from shelfwise.estimate.styles.grouping import leads
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest.transactions import Transactions

_MOST_CELLS = 15_000  # days × styles
_FEWEST_STYLES = 30
_FEWEST_MOVES = 2
_SLIGHT_PRECISION = 0.01


class PriceEvidence(NamedTuple):
    """A category's own sales as a normal likelihood of a common coefficient. By default they say nothing."""

    mean: float = 0.0
    precision: float = 0.0

    @classmethod
    def behind(cls, mean: float, sd: float, prior: priors.Effect) -> "PriceEvidence":
        """What turned the prior into this posterior."""
        prior_mean, prior_sd = prior.moments
        precision = sd**-2 - prior_sd**-2 if sd > 0 else 0.0
        if not (precision > _SLIGHT_PRECISION and np.isfinite(mean)):
            return cls()
        return cls((mean / sd**2 - prior_mean / prior_sd**2) / precision, precision)

    def posterior(self, prior: priors.Effect) -> tuple[float, float]:
        """Its mean and standard deviation."""
        precision = self.precision + prior.sd**-2
        return (self.precision * self.mean + prior.mean / prior.sd**2) / precision, precision**-0.5

    def is_moved(self, kept: priors.Effect, fresh: priors.Effect) -> bool:
        """Whether the fresh prior would give a materially different posterior."""
        (mean, sd), (new_mean, new_sd) = self.posterior(kept), self.posterior(fresh)
        return (
            abs(new_mean - mean) > priors.MATERIAL_SHIFT * sd or abs(new_sd / sd - 1) > priors.MATERIAL_WIDTH
        )


def price_evidence(
    transactions: Transactions,
    settings: ChoiceSettings | None = None,
    price_table: pd.DataFrame | None = None,
    labels: pd.DataFrame | None = None,
) -> PriceEvidence:
    """From a quick fit of the log form to the best sellers. The arguments are those of `fit_choice`."""
    settings = settings or ChoiceSettings()
    fewest = _fewest_sales(transactions, labels, settings.min_product_sales)
    # Only the shelf is wanted. With more folds than sales, nothing is held out and no clusters are sought.
    quick = settings.model_copy(update={"min_product_sales": fewest, "folds": len(transactions.sales)})
    fit = fit_choice(transactions, quick, price_table=price_table, labels=labels)
    history = History(build_panel(Merged.of(transactions, fit)))
    if history.price_moves.sum() < _FEWEST_MOVES:
        return PriceEvidence()
    rough = Shares.start(history, history.signals("log"))
    rough = rough.fitted(4, np.array([signal.spread / 2 for signal in rough.signals]))
    pooled, _ = guarded(replace(rough, noise=likely_noise(rough)).fitted(3))
    return PriceEvidence.behind(
        float(pooled.mean[0]), float(np.sqrt(pooled.covariance[0, 0])), priors.ELASTICITY
    )


def _fewest_sales(transactions: Transactions, labels: pd.DataFrame | None, fewest: int) -> int:
    """That a style needs to be among the best sellers."""
    lines = transactions.sales.groupby("product")["choices"].sum()
    if labels is not None:
        lines = lines.groupby(leads(labels["style"].reindex(lines.index, fill_value=""), lines)).sum()
    days = (transactions.last_day - transactions.first_day).days + 1
    return max(fewest, int(lines.nlargest(max(_MOST_CELLS // days, _FEWEST_STYLES)).iloc[-1]))


def shared_priors(
    evidence: Sequence[PriceEvidence], default: priors.Effect = priors.ELASTICITY
) -> list[priors.Effect]:
    """Each category's prior: what the others foretell of it, or the default if that is no help or does not fit it."""
    shared = []
    # A shared elasticity lets prices be changed without any evidence of their own, so it must be narrow.
    widest = priors.SHARED_WIDTH * default.sd if default == priors.ELASTICITY else np.inf
    for place, (own, mean, sd) in enumerate(zip(evidence, *predictive(evidence, default), strict=True)):
        # A normal prior lacks the tails that would let one odd category go its own way.
        surprise = abs(own.mean - mean) * np.sqrt(own.precision / (1 + own.precision * sd**2))
        is_told = any(each.precision for other, each in enumerate(evidence) if other != place)
        helps = is_told and sd < widest and surprise < priors.ODD_CATEGORY
        shared.append(default.narrowed(round(mean, 3), round(sd, 3)) if helps else default)
    return shared


def predictive(
    evidence: Sequence[PriceEvidence], prior: priors.Effect = priors.ELASTICITY
) -> tuple[list[float], list[float]]:
    """The mean and standard deviation of each coefficient given only the others, where all are N(μ, τ²)."""
    default = prior.narrowed(*prior.moments)
    tau = priors.CATEGORY_SPREADS * default.sd / priors.ELASTICITY.sd
    log_chances = -((priors.CATEGORY_SPREADS / priors.CATEGORY_SPREAD_SCALE) ** 2) / 2
    # What τ leaves of the default's variance, so that a category alone gets the default back.
    shop_variance = default.sd**2 - softmax(log_chances) @ tau**2
    means, precisions = np.array(evidence, float).reshape(-1, 2).T[..., None]
    gap, widening = means - default.mean, 1 + precisions * tau**2
    weight = precisions / widening
    terms = np.array([weight, weight * gap, weight * gap**2 + np.log(widening)])
    information, score, misfit = terms.sum(axis=1, keepdims=True) - terms
    information += 1 / shop_variance
    shift = score / information
    chances = softmax(log_chances + (score * shift - misfit - np.log(information)) / 2, axis=1)
    mean = (chances * shift).sum(axis=1, keepdims=True)
    variance = (chances * (tau**2 + 1 / information + (shift - mean) ** 2)).sum(axis=1)
    return (default.mean + mean[:, 0]).tolist(), np.sqrt(variance).tolist()
