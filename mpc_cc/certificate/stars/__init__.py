"""Packings of stars, which bound the cost of every clustering from below."""
