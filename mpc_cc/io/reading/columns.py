"""Which columns of a table are read, and as what. A table with two readings is refused."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from mpc_cc.graph.rows import Kind
from mpc_cc.io.options import SOURCE_COLUMN, InputOptions
from mpc_cc.io.reading import names
from mpc_cc.io.reading.ends import Ends, choose_ends
from mpc_cc.io.reading.names import Heading, named, plain

Notify = Callable[[str], None]

_ID_NAMES = ("id", "unique_id", "record_id", "node_id", "vertex_id", "node", "vertex")
_CLUSTER_NAMES = ("cluster_id", "entity", "entity_id", "cluster", "component", "label")
_OVERALL_SCORES = ("score", "similarity", "probability", "match_probability")
_ANSWER_NAMES = ("match", "clerical_match_score", "is_match", "label", "answer")
_MOST_WATCHED = 100  # ignored columns whose values are checked: a wider table holds a vector


class Role(Enum):
    """What a table lists. Every role is read as pairs."""

    EDGES = "edges"
    VERTICES = "vertices"  # (id, id)
    CLUSTERS = "clusters"  # (id, cluster)


class Columns(NamedTuple):
    """Positions in a table, counted from 0. Folders and fields of structs follow the columns."""

    heading: Heading
    ends: Ends
    score: int | None = None
    kind: Kind = Kind.UNSCORED
    is_match_weight: bool = False  # the score is Splink's: the log2 of the odds of a match
    watched: tuple[int, ...] = ()  # ignored, so no value in them may say that a pair is no match
    buckets: tuple[int, ...] = ()  # together they name a bucket
    has_band: bool = False
    fields: tuple[int, ...] = ()  # kept as text; that of --one-per is the first

    @property
    def needed(self) -> list[int]:
        every = (*self.ends[:4], self.score, *self.watched, *self.buckets, *self.fields)
        return sorted({position for position in every if position is not None})

    @property
    def used(self) -> list[int]:
        """The table's own columns that hold what is needed."""
        holders = {self.heading.path(position)[0] for position in self.needed}
        return sorted(holders - self.heading.folders.keys()) or [0]  # One must count the rows.

    def nested_cause(self, position: int, kind: str) -> str:
        """Why a column of structs or lists cannot be read as it is, and what to do."""
        src, dst, label = map(self.heading.label, (*self.ends[:2], position))
        fields = f"Name the fields, as in --src {src}.id --dst {dst}.id"
        way = fields if kind.startswith("struct") else f"If they are buckets, pass --bucket {label}"
        return f"column {label} holds {kind[:60]} values, and not numbers or strings. {way}"


def named_ids(titles: Sequence[str], role: Role) -> tuple[int, int] | None:
    """The two columns whose names say that they hold this role's ids, if there are any."""
    if role == Role.EDGES:
        twins = names.id_twins(titles)
        if twins and (twins[0].src < 2 or not twins[0].is_attribute(titles)):
            return twins[0].src, twins[0].dst
        return None
    ids = _first_of(titles, _ID_NAMES)
    other = ids if role == Role.VERTICES else _first_of(titles, _CLUSTER_NAMES)
    return None if ids is None or other is None else (ids, other)


def choose_columns(
    titles: Sequence[str], role: Role, options: InputOptions, place: str, notify: Notify
) -> Columns:
    """Apply the naming rules and the user's flags. A column without a name has the name ''."""
    heading = Heading(titles, place, options.folders)
    if len(heading.names) < (1 if role == Role.VERTICES else 2):
        needed = "two id columns" if role == Role.EDGES else "an id column and a cluster column"
        raise heading.fault(f"expected {needed}, and found {len(titles)} column(s)")
    if role != Role.EDGES:
        return _record_columns(heading, role, options)
    if options.is_labels:
        return _label_columns(heading, options)
    return _bucket_columns(heading, options) or _pair_columns(heading, options, notify)


def _pair_columns(heading: Heading, options: InputOptions, notify: Notify) -> Columns:
    score = _score_column(heading, options)
    is_stated = options.score is not None or options.distance is not None
    ends = choose_ends(heading, score, options)
    if score in ends[:2] and not is_stated:
        score = None
    roles = [position for position in (*ends[:4], score) if position is not None]
    if len(set(roles)) < len(roles):
        raise heading.fault("--src, --dst, --sources and the score must name different columns")
    columns = Columns(heading, ends, score)
    ignored = [i for i in names.data_columns(heading.titles) if i not in columns.used]
    ignored += [i for i in heading.folders if i not in columns.needed]
    if ignored and not options.unweighted:
        hint = ". Pass --score COLUMN to use one as the score" if score is None else ""
        notify(f"{heading.place}: ignoring column {heading.listed(ignored)}{hint}")
    if score is not None:
        return _with_kind(columns, plain(heading.names[score]), options)
    if options.unweighted:
        return columns
    # Twins describe the two records. Any other column may describe the pair.
    twins = [each for each in names.all_twins(heading.titles) if each.stem]
    harmless = {i for each in twins for i in each[:2]} | set(named(names.NEUTRAL, heading.titles))
    harmless |= {
        i for i, value in heading.folders.items() if not _may_judge(heading.names[i], value)
    }
    watched = [i for i in ignored if i not in harmless]
    if distances := [i for i in named(names.DISTANCE, heading.names) if i in watched]:
        raise heading.fault(
            f"column {heading.label(distances[0])} looks like a distance, which is small for a "
            f"match. Pass --distance {heading.flag_value(distances[0])} with --threshold T, "
            "or --unweighted to ignore it"
        )
    if options.threshold is not None and options.missing is None:
        notify(f"{heading.place}: there is no score column, so --threshold removes no pair")
    return columns._replace(watched=tuple(watched[:_MOST_WATCHED]))


def _may_judge(folder: str, value: str | None) -> bool:
    """`label=0` and `kept=false` say something of their pairs, and `shard=0` does not."""
    is_named = names.VERDICT.match(plain(folder)) or names.DISTANCE.match(plain(folder))
    return bool(is_named) or (value or "").casefold() in ("true", "false")


def _score_column(heading: Heading, options: InputOptions) -> int | None:
    titles = heading.titles
    if options.score is not None:
        return heading.require(options.score, "--score")
    distances = named(names.DISTANCE, titles)
    if options.distance is True:
        if len(distances) != 1 and len(titles) > 3:
            raise heading.fault("pass --distance COLUMN to say which column holds the distances")
        return distances[0] if distances else heading.require(3, "--distance")
    if options.distance is not None:
        return heading.require(options.distance, "--distance")
    if options.unweighted:
        return None
    found = [i for i in named(names.SCORE, titles) if i not in distances]
    found += [i for i in heading.folders if plain(heading.names[i]) in _OVERALL_SCORES]
    found = [i for i in found if plain(heading.names[i]) in _OVERALL_SCORES] or found
    if len(found) > 1:
        raise heading.fault(
            f"any of {heading.listed(found)} could be the score. "
            "Pass --score COLUMN or --unweighted"
        )
    if not found and plain(titles[-1]) == "0" and len(titles) == 3 and names.id_twins(titles):
        return 2  # the values of a pandas Series that had no name
    return found[0] if found else _first_of(titles, ["match_weight"])


def _with_kind(columns: Columns, name: str, options: InputOptions) -> Columns:
    if options.distance is not None:
        return columns._replace(kind=Kind.DISTANCE)
    if name == "match_weight" and options.score is None:
        if isinstance(options.threshold, int | float) and not 0 < options.threshold < 1:
            raise columns.heading.fault(
                "match_weight is read as the probability that it stands for, so --threshold must "
                "lie between 0 and 1. Pass --score match_weight to use the weights themselves"
            )
        return columns._replace(kind=Kind.PROBABILITY, is_match_weight=True)
    is_probability = name.split("_")[-1] == "probability"
    return columns._replace(kind=Kind.PROBABILITY if is_probability else Kind.SIMILARITY)


def _bucket_columns(heading: Heading, options: InputOptions) -> Columns | None:
    """None for a table of pairs, which may well say in which bucket each was found."""
    titles = heading.titles
    # Pairs may lie in folders such as `bucket=3`.
    may_be_buckets = options.bucket or len(titles) == 1 or named(names.BUCKET, titles)
    every = heading.names if may_be_buckets else titles
    bands = named(names.BAND, every)
    stated = [heading.require(wanted, "--bucket") for wanted in options.bucket or ()]
    buckets = list(dict.fromkeys(bands + (stated or named(names.BUCKET, every))))
    source = _first_of(heading.names, [SOURCE_COLUMN])
    free = [i for i in names.data_columns(titles) if i not in (*buckets, source)]
    ids = [i for i in named(names.MAYBE_ID, titles) if i in free]
    if not stated:
        flags = (options.src, options.score, options.distance)
        is_pairs = flags != (None, None, None) or named_ids(titles, Role.EDGES) or len(ids) > 1
        is_hashed = bands and len(titles) > 2 and named(names.HASH, titles)
        if is_pairs or (buckets == bands and not is_hashed):
            return None
    ids = [heading.require(options.src, "--src")] if options.src is not None else ids or free
    if len(ids) != 1 or ids[0] in buckets or (buckets == bands and not stated):
        raise heading.fault(
            f"among {heading.listed()}, pass --bucket COLUMN --src COLUMN for rows of a record and "
            "its bucket, or --src and --dst for pairs"
        )
    ends = Ends(ids[0], ids[0], source, source, id_names=(plain(heading.names[ids[0]]),))
    return Columns(heading, ends, kind=Kind.BUCKETS, buckets=tuple(buckets), has_band=bool(bands))


def _record_columns(heading: Heading, role: Role, options: InputOptions) -> Columns:
    """For pairs of `person_id_l` and `person_id_r`, a column `person_id` comes before `id`."""
    titles, wanted = heading.titles, options.id_column
    source = _first_of(heading.names, [SOURCE_COLUMN, options.source_name])
    cluster = _first_of(titles, _CLUSTER_NAMES) if role == Role.CLUSTERS else None
    if role == Role.CLUSTERS and cluster is None:  # A folder `entity=person` is no cluster.
        cluster = _first_of(heading.names, _CLUSTER_NAMES if len(titles) == 1 else ["cluster_id"])
    free = [i for i in names.data_columns(titles) if i not in (source, cluster)] or [0]
    like_ids = [name for name in options.id_names if names.MAYBE_ID.match(name)]
    known = _first_of(titles, [*like_ids, *_ID_NAMES, *options.id_names])
    likely = [i for i in (known, *named(names.MAYBE_ID, titles), *free) if i in free]
    # Our own output is read back whatever the flag says of the user's tables.
    is_ours = {"id", "cluster_id"} <= set(titles) and wanted not in titles
    ids = likely[0] if wanted is None or is_ours else heading.require(wanted, "--id-column")
    if role == Role.VERTICES:
        others = (*names.data_columns(titles), *heading.folders)
        fields = [i for i in others if i != ids and options.with_fields]
        if options.one_per is not None:
            fields.insert(0, heading.require(options.one_per, "--one-per"))
        return Columns(heading, Ends(ids, ids, source, source), fields=tuple(dict.fromkeys(fields)))
    if cluster is None:
        free = [i for i in free if i != ids] or [int(ids == 0)]
        called = [i for i in named(names.CLUSTER, titles) if i in free]
        if len(called or free) > 1 and any(titles):
            cause = f"any of {heading.listed(called or free)} could hold the clusters"
            raise heading.fault(f"{cause}. Call that column cluster_id")
        if known is None and wanted is None and len(free) == 1 and not called:
            ids, free = min(ids, free[0]), [max(ids, free[0])]  # as in `name,true_id`
        cluster = (called or free)[0]
    cluster_source = _first_of(heading.names, [f"{plain(heading.names[cluster])}_{SOURCE_COLUMN}"])
    return Columns(heading, Ends(ids, cluster, source, cluster_source))


def _label_columns(heading: Heading, options: InputOptions) -> Columns:
    """Two ids and an answer, which is read as the score."""
    titles = heading.titles
    answer = 2 if titles == ("", "", "") else _first_of(heading.names, _ANSWER_NAMES)
    if answer is None or len(heading.names) < 3:
        raise heading.fault(
            "--labels needs two ids and an answer, in columns such as src, dst and match. "
            f"The columns are {heading.listed()}"
        )
    if any(names.find_column(titles, wanted) is None for wanted in options.sources or ()):
        options = replace(options, sources=None)  # The pairs' names for them are only a hint.
    if {"src", "dst"} <= set(map(plain, titles)):
        options = replace(options, src="src", dst="dst")
    ends = choose_ends(heading, answer, options)
    left, right = (_first_of(titles, [f"{plain(titles[i])}_{SOURCE_COLUMN}"]) for i in ends[:2])
    if left is not None and right is not None:
        ends = Ends(ends.src, ends.dst, left, right)
    return Columns(heading, ends, answer, Kind.SIMILARITY)


def _first_of(titles: Sequence[str], wanted: Sequence[str]) -> int | None:
    words = [plain(title) for title in titles]
    return next((words.index(name) for name in wanted if name and name in words), None)
