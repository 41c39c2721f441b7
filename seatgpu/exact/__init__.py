"""Upper bounds and the trees that close them."""
