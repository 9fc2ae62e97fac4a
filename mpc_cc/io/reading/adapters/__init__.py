"""Shapes other than one pair a row, and objects in memory, as tables of pairs."""
