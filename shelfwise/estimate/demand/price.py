"""How a product's weight follows its price, apart from the advertising that came with past cuts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logit
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.levels import likely_noise
from shelfwise.estimate.demand.panel import Panel
from shelfwise.estimate.demand.pooling import Pooled
from shelfwise.estimate.demand.shares import Shares

_FOLDS = 4
_FEWEST_MOVES_TO_COMPARE = 6
_FEWEST_BULK_LINES = 5
_SLIGHT = 0.1  # of a sale, which keeps a level without any above 0


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """The fitted shares under the better form.

    Attributes:
        linear_gain: the held-out log-likelihood of the linear form less that of the log form; NaN if untried.
    """

    shares: Shares
    pooled: Pooled
    form: str
    linear_gain: float

    @property
    def _dip(self) -> FloatArray:
        """Picks the fall in sales after a promotion, which a cut for a whole season would not escape."""
        is_dip = np.array([signal.name == "after a promotion" for signal in self.shares.signals])
        return (is_dip & (self.pooled.mean < 0)).astype(np.float64)

    def lasting(self) -> tuple[float, float]:
        """The common price coefficient less the dip, and its standard deviation."""
        counted = np.eye(len(self._dip))[0] + self._dip
        return float(counted @ self.pooled.mean), float(np.sqrt(counted @ self.pooled.covariance @ counted))

    def rise(self) -> tuple[float, float]:
        """What is added to the lasting coefficient above the regular price, and its standard deviation."""
        is_rise = np.array([signal.name == "rise" for signal in self.shares.signals])
        if not is_rise.any():
            return priors.RISE.mean, priors.RISE.sd
        return float(is_rise @ self.pooled.mean), float(np.sqrt(is_rise @ self.pooled.covariance @ is_rise))

    def for_all(self, panel: Panel, is_fitted: BoolArray) -> "PriceResponse":
        """With the slow sellers too, whose prices are too seldom seen to learn from. They respond as the rest do."""
        if is_fitted.all():
            return self
        fitted, pooled = self.shares, self.pooled
        history = replace(fitted.history, panel=panel, fitted=fitted.history)

        def filled(known: FloatArray, usual: FloatArray | float) -> FloatArray:
            values = np.zeros((len(is_fitted), known.shape[1])) + usual
            values[is_fitted] = known
            return values

        pooled = replace(
            pooled,
            departure=filled(pooled.departure, 0.0),
            departure_sd=filled(pooled.departure_sd, pooled.spreads),
            following=filled(pooled.following, np.eye(len(pooled.mean))[0]),
        )
        shares = replace(
            fitted,
            history=history,
            signals=history.signals(self.form, [signal.name for signal in fitted.signals]),
            coefficients=filled(fitted.coefficients, pooled.mean),
            pooled=pooled,
        )
        visits = fitted.expected.sum(axis=2) / (
            fitted.base * fitted.lift * fitted.history.panel.presence
        ).sum(axis=2).clip(1e-300)
        seen = (visits[..., None] * shares.lift * panel.presence).sum(axis=1, keepdims=True)
        usual = np.exp(fitted.levels).mean()
        steady = (panel.choices.sum(axis=1, keepdims=True) + _SLIGHT) / (seen + _SLIGHT / usual)
        levels = np.log(steady).repeat(len(fitted.seen), axis=1)
        levels[..., is_fitted] = fitted.levels
        return replace(self, shares=replace(shares, levels=levels), pooled=pooled)

    def shared_sd(self) -> FloatArray:
        """The part of the doubt about each product's coefficient that it has in common with the others."""
        following = self.pooled.following + self._dip
        return np.sqrt(((following @ self.pooled.covariance) * following).sum(axis=1))


def fit_price_response(history: History, form: str | None = None) -> PriceResponse:
    """Chooses between the log and the linear form on held-out weeks, unless `form` is given."""
    rough = Shares.start(history, history.signals(form or "log"))
    rough = rough.fitted(6, np.array([signal.spread / 2 for signal in rough.signals]))
    shares, gain = replace(rough, noise=likely_noise(rough)).fitted(3), float("nan")
    if form is None and history.price_moves.sum() >= _FEWEST_MOVES_TO_COMPARE:
        linear = replace(shares, signals=history.signals("linear"))
        if len(linear.signals) == len(shares.signals):
            linear = linear.fitted(6)
            by_week = (_held_out(linear) - _held_out(shares)).sum(axis=1)
            gain = float(by_week.sum())
            if gain > priors.LINEAR_FORM_LEAD * np.sqrt(len(by_week)) * by_week.std():
                shares, form = linear, "linear"
    shares = replace(shares, noise=likely_noise(shares)).fitted(2)
    assert shares.pooled is not None
    shares = shares.fitted(10, shares.pooled.spreads)
    assert shares.pooled is not None
    return PriceResponse(shares, shares.pooled, form or "log", gain)


def _held_out(shares: Shares) -> FloatArray:
    """Each week's log-likelihoods under a fit that has not seen it."""
    assert shares.pooled is not None
    fold = np.arange(len(shares.seen)) % _FOLDS
    scores = np.zeros(shares.levels.shape[1:])
    for left_out in range(_FOLDS):
        refit = replace(shares, seen=fold != left_out).fitted(2, shares.pooled.spreads)
        scores[fold == left_out] = refit.log_likelihoods()[fold == left_out]
    return scores


def size_response(sales: pd.DataFrame, fit: ChoiceFit, elasticity: float) -> tuple[float, float, float]:
    """The share of items in bulk orders; what the size of orders adds to the elasticity; and its deviation.

    If a cut mostly wins small orders, items rise less than orders do. The log-odds that a line is a bulk order
    move with the price by the difference between the two kinds' elasticities. The prior is that bulk buyers
    respond half as much as others. More is not credited, since they may only be stocking up.
    """
    rows, columns = fit.days.get_indexer(sales["day"]), pd.Index(fit.products).get_indexer(sales["product"])
    known = (rows >= 0) & (columns >= 0)
    rows, columns = rows[known], columns[known]
    size = (sales["quantity"] / sales["choices"]).to_numpy(float)[known]
    size = pd.Series(size.clip(max=np.quantile(size, 0.999)))
    is_bulk = size >= priors.BULK_ORDER * size.groupby(columns).transform("median")
    if not is_bulk.any():
        return 0.0, 0.0, 0.0
    gap = -abs(elasticity) * priors.BULK_INDIFFERENCE
    sd = 0.1 - gap
    cheapness, cells = pd.Series(-np.log(fit.prices[rows, columns])), [columns, rows // 182]
    cheapness -= cheapness.groupby(cells).transform("mean")
    usual = is_bulk.groupby(cells).transform("mean")
    telling = (cheapness.abs() > 1e-6) & usual.between(0, 1, "neither")
    if min((is_bulk & telling & side).sum() for side in (cheapness > 0, cheapness < 0)) >= _FEWEST_BULK_LINES:
        design = np.column_stack([cheapness[telling], np.ones(telling.sum())])
        slope = GLM(
            is_bulk[telling].to_numpy(float), design, Binomial(), logit(usual[telling].to_numpy())
        ).fit()
        trust = sd**2 / (sd**2 + slope.bse[0] ** 2)
        gap, sd = gap + trust * (slope.params[0] - gap), sd * np.sqrt(1 - trust)
    bulk = float(size[is_bulk].sum() / size.sum())
    excess = bulk - float(is_bulk.mean())
    return bulk, excess * float(np.clip(gap, -abs(elasticity), 0.0)), excess * float(sd)
