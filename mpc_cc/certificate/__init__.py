"""The certificate: a lower bound on the cost of every clustering."""

from mpc_cc.certificate.stage import lower_bound

__all__ = ["lower_bound"]
