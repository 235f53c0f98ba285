"""The design methods, one to a file. Each has `choose(request) -> Proposal`; `registry` names them."""
