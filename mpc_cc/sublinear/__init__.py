"""Samplers and estimators for the sequential, query and streaming models."""
