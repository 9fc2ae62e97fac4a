"""What the writer and the readers of the stats agree on."""

FORMAT_VERSION = 1
MAX_FIELDS, MAX_FIELD_LENGTH = 12, 200  # of a record that the stats hold


def shortened(text: str, limit: int) -> str:
    """Without its middle, since ids tend to differ at their ends."""
    if len(text) <= limit:
        return text
    return f"{text[: limit // 2]}\N{HORIZONTAL ELLIPSIS}{text[-((limit - 1) // 2) :]}"
