"""Arguments, progress and messages, shared by mpc-cc and jobs/cluster.py."""
