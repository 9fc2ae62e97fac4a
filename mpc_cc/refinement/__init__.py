"""Refinement across machines: move whole clusters into blocks, anneal each alone, regroup."""
