"""Whether the data bears a reading out."""
