"""A fractional packing of cycles and stars, for any weights."""
