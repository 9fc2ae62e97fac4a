"""Graphs as arrays, the objective, and the kernels that run inside one machine."""
