"""What the law says of a final sale and of a reduction, for every place that advises one."""

# One line of a terminal. Some goods are exempt, hence "most".
RIGHT_TO_CANCEL = "By EU and UK law, online buyers may cancel most final sales within 14 days."
# Directive 98/6/EC, Article 6a(2): a reduction is announced against the lowest price of at least so many days before.
PRIOR_DAYS = 30
