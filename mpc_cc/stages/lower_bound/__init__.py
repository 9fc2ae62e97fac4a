"""The certificate: a lower bound on the cost of every clustering."""

from mpc_cc.stages.lower_bound.stage import lower_bound

__all__ = ["lower_bound"]
