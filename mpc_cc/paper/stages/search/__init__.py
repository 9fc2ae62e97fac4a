"""One round of MPC local search, in the order of the paper's box."""
