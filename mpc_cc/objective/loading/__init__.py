"""From rows of ids to one Block per machine."""
