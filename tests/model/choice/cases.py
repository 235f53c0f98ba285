"""Random models and limits, and the slow, obvious twins of the models and their solvers."""

import numpy as np

from shelfwise.model.choice.gam import GeneralAttraction
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.markov import MarkovChain
from shelfwise.model.choice.mixture import LogitMixture
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.choice.nested import NestedLogit

KINDS = ["mnl", "gam", "markov", "nested", "mixture"]
LIMITS = ["none", "size", "menus", "nested quotas", "crossing quotas", "space", "everything"]


def random_weights(rng, shape, style):
    """Styles: "plain", "extreme" (1e-12 to 1e6) and "ties" (few values, zero among them)."""
    if style == "extreme":
        return 10 ** rng.uniform(-12, 6, shape)
    return rng.choice([0, 0.5, 1], shape) if style == "ties" else rng.exponential(0.5, shape)


def random_margins(rng, offers, style):
    return rng.choice([-1.0, 0, 2, 4, 4], offers) if style == "ties" else rng.normal(30, 25, offers)


def random_model(rng, kind, offers, style="plain"):
    weights = random_weights(rng, offers, style)
    if kind == "mnl":
        return Logit(weights)
    if kind == "gam":
        return GeneralAttraction(weights, weights * rng.uniform(-0.2, 1.2, offers).clip(0, 1))
    if kind == "nested":
        return NestedLogit(weights, rng.integers(3, size=offers), rng.uniform(0.05, 1.2, 3).clip(0, 1))
    if kind == "mixture":
        return LogitMixture(rng.dirichlet(np.ones(3)), random_weights(rng, (3, offers), style))
    moves = random_weights(rng, (offers + 1, offers), style) * (rng.random((offers + 1, offers)) < 0.7)
    moves /= 1 + moves.sum(axis=1, keepdims=True)
    return MarkovChain(moves[-1], moves[:-1])


def random_limits(rng, kind, offers):
    order, groups, limits = rng.permutation(offers), [], Limits.none(offers)
    if kind in ("space", "everything"):
        space = rng.choice([rng.uniform(0, 2, offers), rng.integers(0, 4, offers) / 10])
        limits = Limits(space, round(space.sum() * rng.uniform(0.1, 0.7), 1))
    if kind in ("size", "nested quotas", "everything"):
        groups.append((np.arange(offers), rng.integers(1, offers // 2 + 2)))
    if kind in ("menus", "nested quotas", "everything"):
        groups += [(order[start : start + 3], 1) for start in range(0, offers, 3)]
    if kind == "nested quotas":
        groups += [(order[:9], 2), (order[6:9], rng.integers(2))]
    if kind in ("crossing quotas", "everything"):
        groups += [(np.flatnonzero(rng.random(offers) < 0.5), rng.integers(1, 3)) for _ in range(3)]
    return limits.with_groups(groups)


def every_assortment(limits):
    offers = len(limits.space)
    shown = (np.arange(2**offers)[:, None] >> np.arange(offers)) & 1 > 0
    allowed = shown @ limits.space <= limits.budget + 1e-12
    for members, capacity in limits.groups:
        allowed &= shown[:, members].sum(axis=1) <= capacity
    return shown[allowed]


def by_definition(model, shown):
    """Purchase probabilities for each row of `shown`, from the model's textbook formula."""
    if isinstance(model, MarkovChain):
        passed_on = ~shown[:, None, :] * model.transitions.T
        return (
            shown
            * np.linalg.solve(np.eye(shown.shape[1]) - passed_on, model.first_choice[None, :, None])[..., 0]
        )
    if isinstance(model, LogitMixture):
        segments = zip(model.shares, model.weights, strict=True)
        return sum(share * by_definition(Logit(weights), shown) for share, weights in segments)
    weights = shown * model.weights
    if isinstance(model, NestedLogit):
        nest_totals = weights @ (model.nests[:, None] == model.nests)
        weights = weights * np.where(weights > 0, nest_totals, 1) ** (model.dissimilarities[model.nests] - 1)
    outside = 1 + ~shown @ model.shadow_weights if isinstance(model, GeneralAttraction) else 1
    return weights / (outside + weights.sum(axis=1))[:, None]
