"""What was read, as plain Python values that compare whatever the order and the batches."""

from collections import Counter, defaultdict
from typing import NamedTuple

from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading import read_input, read_local
from mpc_cc.io.reading.clusters import as_assignment, load_clusters, members_of
from mpc_cc.io.reading.pairs import key_bytes
from mpc_cc.io.reading.summary import Reading
from mpc_cc.options.reading import InputOptions


class Seen(NamedTuple):
    rows: Counter  # of (src, dst), or (src, dst, score)
    clusters: set
    notices: list

    @property
    def vertices(self):
        return {end for row in self.rows for end in row[:2]}

    @property
    def edges(self):
        return {frozenset(row[:2]) for row in self.rows if row[0] != row[1]}


def view(batches, codec, notices):
    rows, clusters = Counter(), defaultdict(list)
    for batch in batches:
        scores = [] if batch.scores is None else [batch.scores.tolist()]
        rows.update(zip(codec.to_python(batch.src), codec.to_python(batch.dst), *scores))
        for member, cluster in zip(codec.to_python(batch.members), batch.clusters.tolist()):
            clusters[cluster].append(member)
    members = [member for cluster in clusters.values() for member in cluster]
    assert len(members) == len(set(members))
    others = [notice for notice in notices if not isinstance(notice, Reading)]
    return Seen(rows, set(map(frozenset, clusters.values())), others)


def local(edges, **options):
    notices = []
    found = read_local(edges, InputOptions(**options), notices.append)
    return view([found.rows], found.ids, notices)


def read_clusters(source, codec):
    return members_of(load_clusters(source, codec, print)[0], codec, source)


def read_assignment(source):
    return as_assignment(load_clusters(source, IdCodec(), print)[0], source)


def read_spark(spark, edges, options, notify):
    from mpc_cc.mpc.spark.rdds import RddBackend

    backend = RddBackend(spark)
    try:
        return read_input(backend, edges, options, notify)
    except BaseException:
        backend.release()
        raise


def spread(spark, items):
    """One item in each part."""
    from mpc_cc.mpc.spark.rdds import RddBackend

    return RddBackend(spark).spread(items, len(items))


def distributed(spark, edges, **options):
    notices = []
    found = read_spark(spark, edges, InputOptions(**options), notices.append)
    batches = found.batches.collect()
    found.batches.backend.release()
    assert found.row_count == sum(len(batch.src) + len(batch.members) for batch in batches)
    assert found.key_bytes == sum(map(key_bytes, batches))
    assert len({batch.scores is None for batch in batches}) == 1
    return view(batches, found.ids, notices)


def saved(folder, content, name="edges.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


FORMS = {
    "as20graph.txt": (6474, 12572),
    "wiki-Vote.txt.gz": (7115, 100762),
    "foodweb-baydry.konect": (128, 2106),
    "chesapeake.mtx": (39, 170),
    "hep-th.graph": (8361, 15751),
    "lesmis.graph": (77, 254),
    "fake_1000_labels.csv": (961, 3176),
}
