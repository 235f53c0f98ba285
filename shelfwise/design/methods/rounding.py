"""Revenue-based rounding, the paper's method: UB(x) ≥ min_i (K_i / D_i) · UB* when no cap binds (D.2, H.3)."""

from shelfwise.design.request import Proposal, Request, round_by_revenue


def choose(request: Request) -> Proposal:
    return Proposal(round_by_revenue(request.space, request.relaxation.revenue))
