"""Where a job runs: in this process, on classic Spark, or through Spark Connect."""
