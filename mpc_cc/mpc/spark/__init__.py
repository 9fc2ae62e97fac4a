"""The Spark engine: a machine is a partition, and a round is one shuffle."""
