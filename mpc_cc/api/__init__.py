"""The public names: `cluster`, `Result` and their types."""
