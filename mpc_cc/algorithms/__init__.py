"""Drivers that read like the paper's boxes."""
