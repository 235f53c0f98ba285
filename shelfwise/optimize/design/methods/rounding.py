"""Revenue-based rounding, the paper's method: UB(x) ≥ min_i (K_i / D_i) · UB* when no cap binds (D.2, H.3)."""

from shelfwise.optimize.design.search.state import Search, Selection, round_by_revenue


def choose(search: Search) -> Selection:
    return Selection(round_by_revenue(search.space, search.relaxation.revenue))
