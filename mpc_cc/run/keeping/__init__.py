"""The annotated and deduplicated tables: the records themselves, joined to their clusters."""
