"""Files and frames in, clusters out."""
