"""Saving a run's progress, and resuming from it."""
