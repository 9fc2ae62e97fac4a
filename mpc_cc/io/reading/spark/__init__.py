"""Read on the executors, with the embedded engine's own detection and parsers."""
