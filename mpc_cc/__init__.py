"""Correlation clustering, from a laptop to a Spark cluster."""
