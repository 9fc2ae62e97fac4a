"""Graphs as arrays: blocks, CSR, keys and hashing."""
