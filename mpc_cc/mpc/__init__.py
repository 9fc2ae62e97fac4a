"""The machine interface, its two engines, and their counters."""
