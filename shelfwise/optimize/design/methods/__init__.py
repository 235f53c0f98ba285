"""The design methods, one to a file. Each has `choose(search) -> Selection`; `settings` names them."""
