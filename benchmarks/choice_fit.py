"""Times the logit fit beside xlogit, on the same generated sales and the same true shelf prices."""

import argparse
import time
from dataclasses import replace

import numpy as np

from benchmarks.harness import in_own_process, print_table, timed
from benchmarks.recovery import STEADY
from shelfwise.estimate.clusters.logit import Choices, Derivatives, Prior, fit_logit
from shelfwise.experiments.sample import GeneratedSales, generate


def _lines(sales: int, products: int) -> tuple[GeneratedSales, np.ndarray, np.ndarray]:
    generated = generate(replace(STEADY, sales=sales, products=products), seed=0)
    return (
        generated,
        generated.days.get_indexer(generated.lines["day"]),
        generated.lines["product"].to_numpy(),
    )


def _savings(generated: GeneratedSales) -> np.ndarray:
    # Centred, which spares xlogit's quasi-Newton method a badly conditioned problem.
    return generated.list_prices - generated.prices


def ours(sales: int, products: int) -> tuple[np.ndarray, float, float]:
    """Coefficients against the first product, log-likelihood, and seconds from rows to standard errors."""
    generated, day, product = _lines(sales, products)

    def fit():
        counts = np.bincount(day * products + product, minlength=generated.prices.size).reshape(-1, products)
        choices = Choices(counts.astype(float), _savings(generated)[None], generated.available)
        prior = Prior(np.zeros(products + 1), np.eye(products + 1)[0])
        result = fit_logit(choices, prior)
        _, probabilities = choices.evaluate(result.parameters)
        Derivatives(choices, prior, result.parameters, probabilities).standard_errors()
        return result

    result, seconds = timed(fit, repeats=5)
    return result.parameters[1:], result.log_likelihood, seconds


def theirs(sales: int, products: int) -> tuple[np.ndarray, float, float]:
    """The same from xlogit, whose defaults also give standard errors. Building its table is not timed."""
    from xlogit import MultinomialLogit

    generated, day, product = _lines(sales, products)
    alternative = np.tile(np.arange(products), sales)
    table = np.column_stack([np.eye(products)[alternative, 1:], _savings(generated)[day].ravel()])
    model = MultinomialLogit()
    start = time.perf_counter()
    model.fit(
        X=table,
        y=alternative == np.repeat(product, products),
        varnames=[f"x{column:03}" for column in range(products)],
        alts=alternative,
        ids=np.repeat(np.arange(sales), products),
        avail=generated.available[day].ravel(),
        verbose=0,
    )
    return model.coeff_, model.loglikelihood, time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sales", type=int, default=20_000)
    parser.add_argument("--products", type=int, default=50)
    size = parser.parse_args()
    (coefficients, likelihood, seconds), memory = in_own_process(ours, size.sales, size.products)
    (other, other_likelihood, other_seconds), other_memory = in_own_process(theirs, size.sales, size.products)
    print_table(
        f"One logit fit: {size.sales:,} generated sales × {size.products} products over a year",
        ["Method", "Seconds", "Peak MB", "β", "Log-likelihood"],
        [
            ["shelfwise", f"{seconds:.4f}", f"{memory:.0f}", f"{coefficients[-1]:.6f}", f"{likelihood:.4f}"],
            [
                "xlogit",
                f"{other_seconds:.1f}",
                f"{other_memory:.0f}",
                f"{other[-1]:.6f}",
                f"{other_likelihood:.4f}",
            ],
        ],
    )
    print(
        f"\n{other_seconds / seconds:,.0f} times faster. "
        f"No coefficient differs by more than {np.abs(coefficients - other).max():.1e}."
    )


if __name__ == "__main__":
    main()
