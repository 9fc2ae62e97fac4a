"""Plots of a run's stats. Each returns a matplotlib Figure, and draws on `ax` if one is given."""

from mpc_cc.report.extra import importing_the_extra

with importing_the_extra():
    from mpc_cc.report.plots.cost import cost_by_round
    from mpc_cc.report.plots.graphs import uncertain_clusters
    from mpc_cc.report.plots.levels import ladder
    from mpc_cc.report.plots.machines import machine_skew, memory_by_stage, traffic_by_stage
    from mpc_cc.report.plots.sizes import cluster_sizes

__all__ = [
    "cluster_sizes",
    "cost_by_round",
    "ladder",
    "machine_skew",
    "memory_by_stage",
    "traffic_by_stage",
    "uncertain_clusters",
]
