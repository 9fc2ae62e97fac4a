"""What labels imply: groups of records that match, and contradictions."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.partitions import components
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import IdCodec, Ids, qualified_text
from mpc_cc.io.reading.labels import Labels
from mpc_cc.io.reading.pairs import join_ids, shown, with_source
from mpc_cc.io.reading.profile import Profile, require_sources
from mpc_cc.spelling import option

MOST_ROWS_SHOWN = 12


class Judged(NamedTuple):
    """Labels over numbered records. No number depends on the order of the rows."""

    labels: Labels
    records: Ids  # each labelled record once
    src: np.ndarray  # int32, the record of each label
    dst: np.ndarray
    groups: np.ndarray  # int32, for each record: the first of those that match it

    def pairs(self, yes: bool) -> np.ndarray:
        """The distinct pairs with this answer, as an array of shape (k, 2)."""
        rows = (self.labels.yes == yes) & (self.src != self.dst)
        low, high = np.sort([self.src[rows], self.dst[rows]], axis=0).astype(np.int64)
        return np.column_stack(np.divmod(np.unique(low << 32 | high), 1 << 32))

    def keys(self, codec: IdCodec) -> tuple[np.ndarray, Keys]:
        """The records that could be vertices, and their keys."""
        fitting = codec.fitting(self.records)
        return fitting, codec.encode(self.records.take(fitting))

    def unsure_keys(self, codec: IdCodec) -> Keys:
        """Both keys of each pair that a person could not judge."""
        ends = [with_source(ids, codec) for ids in self.labels.unsure]
        rows = np.intersect1d(codec.fitting(ends[0]), codec.fitting(ends[1]))
        both = join_ids([ids.take(rows) for ids in ends])
        return codec.encode(both.take(np.arange(2 * len(rows)).reshape(2, -1).T.ravel()))

    def name(self, record: int) -> str:
        text = qualified_text(self.records.take(np.array([record]))).cast(pa.large_binary())
        return shown(text[0].as_py().replace(b"\0", b": "))

    def place(self, record: int) -> str:
        """Where a label first names it."""
        return self.labels.places([int(np.argmax((self.src == record) | (self.dst == record)))])[0]


def judge(labels: Labels, codec: IdCodec) -> Judged:
    """Refuses labels that contradict one another."""
    profile = Profile(labels.pairs.size, has_sources=labels.pairs.src.sources is not None)
    require_sources(codec, profile, option("labels"))
    ends = join_ids([with_source(ids, codec) for ids in (labels.pairs.src, labels.pairs.dst)])
    plain = isinstance(ends.values, np.ndarray) and ends.sources is None
    found, numbers = ranked(ends.values if plain else qualified_text(ends).cast(pa.large_binary()))
    rows = np.empty(len(found), np.int64)
    rows[numbers] = np.arange(len(numbers))
    src, dst = np.split(numbers, 2)
    groups = components(len(found), src[labels.yes], dst[labels.yes])
    judged = Judged(labels, ends.take(rows), src, dst, groups)
    if len(wrong := np.flatnonzero(~labels.yes & (groups[src] == groups[dst]))):
        chain = [*_chain(judged, src[wrong[0]], dst[wrong[0]]), int(wrong[0])]
        more = f"\n{len(wrong) - 1:,} more noes clash as well" if len(wrong) > 1 else ""
        raise InputError(f"the labels contradict one another:\n{_rows(judged, chain)}{more}")
    return judged


def refuse_shared_sources(
    judged: Judged, records: np.ndarray, sources: np.ndarray, column: str
) -> None:
    """Each row of `records` and `sources` says that a labelled record has a source."""
    order = np.lexsort((records, sources, judged.groups[records]))
    records, sources = records[order], sources[order]
    alike = (np.diff(judged.groups[records]) == 0) & (sources[1:] == sources[:-1])
    if len(found := np.flatnonzero(alike & (np.diff(records) != 0))):
        one, other = records[found[0] : found[0] + 2]
        raise InputError(
            f"the labels contradict {option('one_per', column)}: {judged.name(one)} and "
            f"{judged.name(other)} have the same {column}, and are joined by\n"
            + _rows(judged, _chain(judged, one, other))
        )


def _chain(judged: Judged, start: int, goal: int) -> list[int]:
    """The fewest yeses that lead from one record to another."""
    links = defaultdict(list)
    inside = judged.labels.yes & (judged.groups[judged.src] == judged.groups[start])
    for label in np.flatnonzero(inside).tolist():
        links[judged.src[label]].append((judged.dst[label], label))
        links[judged.dst[label]].append((judged.src[label], label))
    steps, waiting = {goal: (goal, -1)}, deque([goal])
    while start not in steps:
        record = waiting.popleft()
        for other, label in links[record]:
            if other not in steps:
                steps[other] = record, label
                waiting.append(other)
    chain = []
    while start != goal:
        start, label = steps[start]
        chain.append(label)
    return chain


def _rows(judged: Judged, labels: list[int]) -> str:
    kept = labels[: MOST_ROWS_SHOWN - 1] + labels[MOST_ROWS_SHOWN - 1 :][-1:]
    lines = [
        f"  {place}: {judged.name(judged.src[label])} and {judged.name(judged.dst[label])}, "
        + ("yes" if judged.labels.yes[label] else "no")
        for label, place in zip(kept, judged.labels.places(kept))
    ]
    if len(kept) < len(labels):
        lines.insert(-1, f"  and {len(labels) - len(kept):,} more yeses")
    return "\n".join(lines)
