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
from shelfwise.estimate.demand.leaving_out import guarded
from shelfwise.estimate.demand.levels import likely_noise
from shelfwise.estimate.demand.panel import Panel
from shelfwise.estimate.demand.pooling import Pooled
from shelfwise.estimate.demand.shares import Shares

_FOLDS = 4
_MEMORY = "remembered price"
_FEWEST_MOVES_TO_COMPARE = 6
_FEWEST_BULK_LINES = 5
_SLIGHT = 0.1  # of a sale, which keeps a level without any above 0


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """The fitted shares under the better form.

    Attributes:
        pooled: what may be planned on, under the rule of evidence. The shares' own describes the past.
        confounding: from 0 to 1, how far the past's response is too weak to be believed.
        linear_gain: the held-out log-likelihood of the linear form less that of the log form; NaN if untried.
    """

    shares: Shares
    pooled: Pooled
    confounding: float
    form: str
    linear_gain: float

    def _picks(self, name: str) -> FloatArray:
        return np.array([signal.name == name for signal in self.shares.signals], dtype=np.float64)

    def effect(self, name: str) -> tuple[float, float]:
        """The mean and standard deviation of a seldom seen signal's coefficient: its prior's, if it never moved."""
        if (picked := self._picks(name)).any():
            return float(picked @ self.pooled.mean), float(np.sqrt(picked @ self.pooled.covariance @ picked))
        return self.shares.history.prior(name).moments

    def departures(self, name: str) -> tuple[FloatArray, FloatArray]:
        """How far each product's coefficient is from the common one, and the standard deviation of that."""
        if (picked := self._picks(name)).any():
            return self.pooled.departure @ picked, self.pooled.departure_sd @ picked
        nothing = np.zeros(len(self.pooled.departure))
        return nothing, nothing + self.shares.history.prior(name).spread

    def fading(self) -> tuple[float, float]:
        """The part of the price coefficient that goes as customers get used to a price. A gain is not counted on."""
        mean, sd = self.effect(_MEMORY)
        return max(-mean, 0.0), sd

    def lasting(self) -> tuple[float, float]:
        """The common price coefficient less what fades, and its standard deviation."""
        return float(self.pooled.mean[0]) - self.fading()[0], float(
            self._sd_with_memory(self._picks("price"))
        )

    def correlation(self, name: str) -> float:
        """Of a signal's coefficient with the lasting one."""
        covariance = (
            self._picks(name) @ self.pooled.covariance @ (self._picks("price") + self._picks(_MEMORY))
        )
        covariance += (name == _MEMORY) * self._unseen_variance
        return float(np.clip(covariance / (self.effect(name)[1] * self.lasting()[1]), -1, 1))

    @property
    def _unseen_variance(self) -> float:
        return 0.0 if self._picks(_MEMORY).any() else self.effect(_MEMORY)[1] ** 2

    def _sd_with_memory(self, counted: FloatArray) -> FloatArray:
        counted = counted + self._picks(_MEMORY)
        return np.sqrt(((counted @ self.pooled.covariance) * counted).sum(axis=-1) + self._unseen_variance)

    def for_all(self, panel: Panel, is_fitted: BoolArray) -> "PriceResponse":
        """With the slow sellers too, whose prices are too seldom seen to learn from. They respond as the rest do."""
        if is_fitted.all():
            return self
        fitted, pooled = self.shares, self.pooled
        assert fitted.pooled is not None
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
            coefficients=filled(fitted.coefficients, fitted.pooled.mean),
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
        return self._sd_with_memory(self.pooled.following)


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
    return PriceResponse(shares, *guarded(shares), form or "log", gain)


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
