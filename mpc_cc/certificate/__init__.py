"""The certificate: a lower bound on the cost of every clustering, and what it proves."""
