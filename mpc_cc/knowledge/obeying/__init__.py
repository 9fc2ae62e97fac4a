"""Make a clustering obey labels and sources, at the least cost that can be found."""
