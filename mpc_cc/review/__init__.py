"""Tables of doubts, and questions for a person."""
