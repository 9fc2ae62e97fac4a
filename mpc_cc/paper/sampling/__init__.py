"""Samplers, estimators and search kernels of the sequential, query and streaming models."""
