"""Bytes to tables: compression, encodings, delimiters, headers and formats."""
