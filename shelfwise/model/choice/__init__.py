"""How customers choose, and the best assortment to show one of them."""
