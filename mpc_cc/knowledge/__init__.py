"""What users know: labels, that a source holds no duplicates, and the ids that clusters had.

gathering.py turns their tables into facts, which are rows of a record and a value, and into a
small `Knowledge` that describes them. facts.py brings each fact to its record's machine, and
applying.py is what a job then calls.
"""
