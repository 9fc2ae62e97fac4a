"""Stars whose leaves lie on several machines, for a network that no machine has room for."""
