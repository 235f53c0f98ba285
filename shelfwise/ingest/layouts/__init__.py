"""Which column has which role, in the exports of shop systems and in plain files."""
