"""From scores to weights, and what a clustering costs under them."""
