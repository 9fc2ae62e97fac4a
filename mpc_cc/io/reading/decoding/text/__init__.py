"""Text files: the layout is detected from the head, then blocks of lines are parsed alone."""
