"""Refinement of a graph that one machine holds whole."""
