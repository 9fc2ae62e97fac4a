"""Review tables, excerpts for the report, and questions for a person."""
