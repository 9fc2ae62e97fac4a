"""Every option, declared once. The parser, the checks and the reference page follow from it."""
