"""Atoms: groups so alike that the search never splits one or joins two."""
