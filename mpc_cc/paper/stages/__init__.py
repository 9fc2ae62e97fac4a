"""The steps of the MPC algorithm, written once against the machine interface."""
