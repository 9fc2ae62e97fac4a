"""The scale benchmark's peers, from a Parquet file of edges to a Parquet file of clusters.

python benchmarks/peers.py leiden EDGES OUT
spark-submit --packages ... benchmarks/peers.py components EDGES OUT ALGORITHM
"""

import sys
import tempfile


def leiden(edges: str, out: str) -> None:
    import igraph
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    graph = igraph.Graph(np.column_stack([column.to_numpy() for column in pq.read_table(edges)]))
    labels = graph.simplify().community_leiden("CPM", resolution=0.5).membership
    pq.write_table(pa.table({"id": np.arange(len(labels)), "cluster_id": labels}), out)


def components(edges: str, out: str, algorithm: str) -> None:
    from graphframes import GraphFrame
    from pyspark.sql import SparkSession

    spark = SparkSession.builder.getOrCreate()
    spark.sparkContext.setLogLevel("WARN")
    pairs = spark.read.parquet(edges).select("src", "dst")
    ids = pairs.selectExpr("explode(array(src, dst)) as id").distinct()
    # randomized_contraction needs a folder even with local checkpoints.
    with tempfile.TemporaryDirectory() as folder:
        spark.sparkContext.setCheckpointDir(folder)
        found = GraphFrame(ids, pairs).connectedComponents(
            algorithm=algorithm, broadcastThreshold=-1, use_local_checkpoints=True
        )
        found.write.mode("overwrite").parquet(out)
    spark.stop()


if __name__ == "__main__":
    if sys.argv[1] == "leiden":
        leiden(*sys.argv[2:])
    else:
        components(*sys.argv[2:])
