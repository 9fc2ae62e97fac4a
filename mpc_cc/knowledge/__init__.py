"""What users know: labels, one record per source, kept ids, and the questions that ask for more."""
