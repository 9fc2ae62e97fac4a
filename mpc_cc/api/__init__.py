"""One run from input to result: what the Python API and the command line share."""
