"""Which columns of a table are read, and as what. A table with two readings is refused."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.columns import names
from mpc_cc.io.reading.columns.context import Context, Role
from mpc_cc.io.reading.columns.id_columns import NAME_THE_IDS, IdColumns, choose_id_columns
from mpc_cc.io.reading.columns.names import Heading, named, plain
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions
from mpc_cc.spelling import either, option

_ID_NAMES = ("id", "unique_id", "record_id", "node_id", "vertex_id", "node", "vertex")
_CLUSTER_NAMES = ("cluster_id", "entity", "entity_id", "cluster", "component", "label")
OVERALL_SCORES = ("score", "similarity", "probability", "match_probability")
_ANSWER_NAMES = (
    *("match", "clerical_match_score", "is_match", "label", "answer"),
    *("judgement", "judgment", "verdict", "decision"),
)
_SCORE = option("score", like="COLUMN")
_MOST_CHECKED = 100  # ignored columns whose values are checked: a wider table holds a vector


class ListsPairs(InputError):
    """A table that was to be read as clusters."""


class NoAnswers(InputError):
    """A table that was to be read as labels."""


class Origin(NamedTuple):
    """Where a column of a spread table finds its values: a column, a list, or several columns."""

    columns: tuple[int, ...]
    is_list: bool = False
    field: str | int | None = None  # of each item of the list
    separator: str = ""  # in a list without brackets


class Spread(NamedTuple):
    """How rows that hold several records become a row for each."""

    stored_titles: tuple[str, ...]
    titles: tuple[str, ...]
    origins: tuple[Origin, ...]
    key: int
    members: int
    is_bucket: bool = False  # The key is a bucket, and not a record with its neighbours.


class Columns(NamedTuple):
    """Positions in a table, counted from 0. Folders and fields of structs follow the columns."""

    heading: Heading
    id_columns: IdColumns
    score: int | None = None
    kind: Kind = Kind.UNSCORED
    is_match_weight: bool = False  # the score is Splink's: the log2 of the odds of a match
    checked: tuple[int, ...] = ()  # ignored, so no value in them may say that a pair is no match
    buckets: tuple[int, ...] = ()  # together they name a bucket
    has_band: bool = False
    fields: tuple[int, ...] = ()  # kept as text; that of --one-per is the first
    spread: Spread | None = None  # The positions are then those of the spread table.
    no_partner: frozenset[str] | None = None  # ids that stand for none; None if a row needs both
    floats: tuple[int, ...] = ()  # ids that are integers, written as 2.0
    options: InputOptions = InputOptions()  # with the decimal mark, where a file's head shows it

    @property
    def stored_titles(self) -> tuple[str, ...]:
        return self.spread.stored_titles if self.spread else self.heading.titles

    @property
    def needed(self) -> list[int]:
        every = (*self.id_columns.positions, self.score, *self.checked, *self.buckets, *self.fields)
        return sorted({position for position in every if position is not None})

    @property
    def used(self) -> list[int]:
        """The table's own columns that hold what is needed."""
        holders = {self.heading.path(position)[0] for position in self.needed}
        holders -= self.heading.folders.keys()
        if self.spread:
            holders = {at for position in holders for at in self.spread.origins[position].columns}
        return sorted(holders) or [0]  # One must count the rows.

    def nested_cause(self, position: int, kind: str) -> str:
        """Why a column of structs or lists cannot be read as it is, and what to do."""
        src, dst, label = map(self.heading.label, (*self.id_columns.pair, position))
        fields = option("src", f"{src}.id") + either(" ", ", ") + option("dst", f"{dst}.id")
        way = f"If they are buckets, pass {option('bucket', label)}"
        if "float" in kind or "double" in kind:
            way = f"If they are vectors, pass {option('vectors', label)}"
        way = f"Name the fields, as in {fields}" if kind.startswith("struct") else way
        return f"column {label} holds {kind[:60]} values, and not numbers or strings. {way}"


def named_ids(titles: Sequence[str], role: Role) -> tuple[int, int] | None:
    """The two columns whose names say that they hold this role's ids, if there are any."""
    if role == Role.EDGES:
        paired = names.paired_id_columns(titles)
        if paired and (paired[0].src < 2 or not paired[0].is_attribute(titles)):
            return paired[0].src, paired[0].dst
        return None
    ids = _first_of(titles, _ID_NAMES)
    other = ids if role == Role.VERTICES else _first_of(titles, _CLUSTER_NAMES)
    return None if ids is None or other is None else (ids, other)


def choose_columns(titles: Sequence[str], context: Context) -> Columns:
    """Apply the naming rules and the user's flags. A column without a name has the name ''."""
    role, options = context.role, context.options
    heading = Heading(titles, context.name, options.folders)
    if len(heading.names) < (1 if role == Role.VERTICES else 2):
        needed = "two id columns" if role == Role.EDGES else "an id column and a cluster column"
        raise heading.fault(f"expected {needed}, and found {len(titles)} column(s)")
    if role == Role.VERTICES:
        columns = _vertex_columns(heading, options)
    elif role == Role.CLUSTERS:
        columns = _cluster_columns(heading, options)
    elif options.is_labels:
        columns = _label_columns(heading, options)
    else:
        columns = _bucket_columns(heading, options) or _pair_columns(heading, context)
    return columns._replace(options=options)


def _pair_columns(heading: Heading, context: Context) -> Columns:
    options = context.options
    score = _score_column(heading, options)
    id_columns = choose_id_columns(heading, score, options)
    if score in id_columns.pair and not options.names_score:
        score = None
    roles = [position for position in (*id_columns.positions, score) if position is not None]
    if len(set(roles)) < len(roles):
        raise heading.fault("the ids, their sources and the score must be different columns")
    columns = Columns(heading, id_columns, score)
    ignored = [i for i in names.data_columns(heading.titles) if i not in columns.used]
    ignored += [i for i in heading.folders if i not in columns.needed]
    if ignored and not options.unweighted:
        hint = f". Pass {_SCORE} to use one as the score" if score is None else ""
        context.tell(f"ignoring column {heading.listed(ignored)}{hint}")
    if score is not None:
        return _with_kind(columns, heading.word(score), options)
    if options.unweighted:
        return columns
    if options.threshold is not None and options.missing is None:
        context.tell(f"there is no score, so {option('threshold')} removes no pair")
    return columns._replace(checked=_columns_to_check(heading, ignored))


def _columns_to_check(heading: Heading, ignored: list[int]) -> tuple[int, ...]:
    """Where there is no score: the ignored columns that may say that a pair is no match."""
    # Paired columns describe the two records. Any other column may describe the pair.
    paired = [each for each in names.paired_columns(heading.titles) if each.stem]
    harmless = {i for each in paired for i in each[:2]} | set(named(names.NEUTRAL, heading.titles))
    harmless |= {i for i in heading.folders if not _may_be_label(heading, i)}
    checked = [i for i in ignored if i not in harmless]
    return tuple(checked[:_MOST_CHECKED])


def _may_be_label(heading: Heading, folder: int) -> bool:
    """`label=0` and `kept=false` say something of their pairs, and `shard=0` does not."""
    name, value = heading.word(folder), heading.folders[folder]
    is_named = names.MATCH_LABEL.match(name) or names.DISTANCE.match(name)
    return bool(is_named) or (value or "").casefold() in ("true", "false")


def _score_column(heading: Heading, options: InputOptions) -> int | None:
    titles = heading.titles
    if options.score is not None:
        return heading.require(options.score, "score")
    distances = named(names.DISTANCE, titles)
    if options.distance is True:
        if len(distances) != 1 and len(titles) > 3:
            raise heading.fault(f"say which are the distances: {option('distance', like='COLUMN')}")
        return distances[0] if distances else heading.require(3, "distance")
    if options.distance is not None:
        return heading.require(options.distance, "distance")
    if options.unweighted:
        return None
    found = [i for i in named(names.SCORE, titles) if i not in distances]
    found += [i for i in heading.folders if heading.word(i) in OVERALL_SCORES]
    found = [i for i in found if heading.word(i) in OVERALL_SCORES] or found
    if len(found) > 1:
        raise heading.fault(
            f"any of {heading.listed(found)} could be the score. Pass "
            + ", or ".join(heading.flags(score=position) for position in found[:4])
        )
    is_numbered = len(titles) == 3 and plain(titles[2]) == "0"
    if not found and is_numbered and names.paired_id_columns(titles):
        return 2  # the values of a pandas Series that had no name
    return found[0] if found else _first_of(titles, ["match_weight"])


def _with_kind(columns: Columns, name: str, options: InputOptions) -> Columns:
    if options.distance is not None:
        return columns._replace(kind=Kind.DISTANCE)
    if name == "match_weight" and options.score is None:
        if isinstance(options.threshold, int | float) and not 0 < options.threshold < 1:
            raise columns.heading.fault(
                "match_weight is read as the probability that it stands for, so "
                f"{option('threshold')} must lie between 0 and 1. To use the weights themselves, "
                f"pass {option('score', 'match_weight')}"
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
    stated = [heading.require(wanted, "bucket") for wanted in options.bucket or ()]
    buckets = list(dict.fromkeys(bands + (stated or named(names.BUCKET, every))))
    source = _first_of(heading.names, [SOURCE_COLUMN])
    free = [i for i in names.data_columns(titles) if i not in (*buckets, source)]
    ids = [i for i in named(names.MAYBE_ID, titles) if i in free]
    if not stated:
        has_flags = options.src is not None or options.names_score
        is_pairs = has_flags or named_ids(titles, Role.EDGES) or len(ids) > 1
        is_hashed = bands and len(titles) > 2 and named(names.HASH, titles)
        if is_pairs or (buckets == bands and not is_hashed):
            return None
    ids = [heading.require(options.src, "src")] if options.src is not None else ids or free
    if len(ids) != 1 or ids[0] in buckets or (buckets == bands and not stated):
        raise heading.fault(
            f"among {heading.listed()}, pass {option('bucket', like='COLUMN')} and {option('src')} "
            f"for rows of a record and its bucket, or {NAME_THE_IDS} for pairs"
        )
    id_columns = IdColumns(ids[0], ids[0], source, source, id_names=(heading.word(ids[0]),))
    return Columns(
        heading, id_columns, kind=Kind.BUCKETS, buckets=tuple(buckets), has_band=bool(bands)
    )


def _vertex_columns(heading: Heading, options: InputOptions) -> Columns:
    source = _first_of(heading.names, [SOURCE_COLUMN, options.source_name])
    listed = names.data_columns(heading.titles)
    vectors = names.find_column(heading.titles, str(options.vectors or ""))
    if listed == [vectors]:
        raise heading.fault("the vectors have no ids. Add a column id")
    ids = _record_ids(heading, [i for i in listed if i not in (source, vectors)] or [0], options)
    fields = [i for i in (*listed, *heading.folders) if i != ids and options.with_fields]
    if options.whole_records:
        fields = [*range(len(heading.titles)), *heading.folders]
    elif options.one_per is not None:
        fields.insert(0, heading.require(options.one_per, "one_per"))
    id_columns = IdColumns(ids, ids, source, source)
    return Columns(heading, id_columns, fields=tuple(dict.fromkeys(fields)))


def _cluster_columns(heading: Heading, options: InputOptions) -> Columns:
    titles = heading.titles
    source = _first_of(heading.names, [SOURCE_COLUMN, options.source_name])
    cluster = _first_of(titles, _CLUSTER_NAMES)
    if named_ids(titles, Role.EDGES) and (cluster is None or plain(titles[cluster]) == "label"):
        raise ListsPairs(
            f"{heading.place}: the columns {heading.listed()} list pairs, and a clustering is "
            "needed: a row for each record, as id,cluster_id"
        )
    if source is not None and _first_of(titles, [f"cluster_id_{SOURCE_COLUMN}"]) is None:
        cluster = _first_of(titles, ["cluster_key", *_CLUSTER_NAMES])  # cluster_id may repeat.
    if cluster is None:  # A folder `entity=person` is no cluster.
        cluster = _first_of(heading.names, _CLUSTER_NAMES if len(titles) == 1 else ["cluster_id"])
    free = [i for i in names.data_columns(titles) if i not in (source, cluster)] or [0]
    ids = _record_ids(heading, free, options)
    if cluster is None:
        others = [i for i in free if i != ids] or [1 if ids == 0 else 0]
        called = [i for i in named(names.CLUSTER, titles) if i in others]
        if len(called or others) > 1 and any(titles):
            cause = f"any of {heading.listed(called or others)} could hold the clusters"
            raise heading.fault(f"{cause}. Call that column cluster_id")
        cluster = (called or others)[0]
        ids_are_a_guess = options.id_column is None and _known_ids(titles, options) is None
        if ids_are_a_guess and len(others) == 1 and not called:
            ids, cluster = sorted((ids, cluster))  # as in `name,true_id`
    cluster_source = _first_of(heading.names, [f"{heading.word(cluster)}_{SOURCE_COLUMN}"])
    return Columns(heading, IdColumns(ids, cluster, source, cluster_source))


def _record_ids(heading: Heading, free: list[int], options: InputOptions) -> int:
    """The column of ids in a list of records. `free` are those that have no other role."""
    titles, wanted = heading.titles, options.id_column
    # Our own output is read back whatever the flag says of the user's tables.
    is_ours = {"id", "cluster_id"} <= set(titles) and wanted not in titles
    if wanted is not None and not is_ours:
        return heading.require(wanted, "id_column")
    likely = (_known_ids(titles, options), *named(names.MAYBE_ID, titles))
    return next((i for i in likely if i is not None and i in free), free[0])


def _known_ids(titles: Sequence[str], options: InputOptions) -> int | None:
    """For pairs of `person_id_l` and `person_id_r`, a column `person_id` comes before `id`."""
    like_ids = [name for name in options.id_names if names.MAYBE_ID.match(name)]
    return _first_of(titles, [*like_ids, *_ID_NAMES, *options.id_names])


def _label_columns(heading: Heading, options: InputOptions) -> Columns:
    """Two ids and an answer, which is read as the score."""
    titles = heading.titles
    paired = {end for each in names.paired_columns(titles) for end in each[:2]}
    values = names.value_columns(titles)
    others = [i for i in names.data_columns(titles) if i not in paired]
    # Beside two paired ids, a lone column can only be the answer. Its values are checked.
    lone = others if len(others) == 1 and others[0] not in values else []
    answer = 2 if titles == ("", "", "") else _first_of(heading.names, _ANSWER_NAMES)
    answer = next(iter(lone), None) if answer is None else answer
    if answer is None or len(heading.names) < 3:
        raise NoAnswers(
            f"{heading.place}: {option('labels')} needs two ids and an answer, and the columns are "
            f"{heading.listed()}. Call the ids src and dst, and the answer match"
        )
    if any(names.find_column(titles, wanted) is None for wanted in options.sources or ()):
        options = replace(options, sources=None)  # The pairs' names for them are only a hint.
    if {"src", "dst"} <= set(map(plain, titles)):
        options = replace(options, src="src", dst="dst")
    id_columns = choose_id_columns(heading, answer, options)
    left, right = (
        _first_of(titles, [f"{plain(titles[i])}_{SOURCE_COLUMN}"]) for i in id_columns.pair
    )
    if left is not None and right is not None:
        id_columns = IdColumns(id_columns.src, id_columns.dst, left, right)
    return Columns(heading, id_columns, answer, Kind.SIMILARITY)


def _first_of(titles: Sequence[str], wanted: Sequence[str]) -> int | None:
    words = [plain(title) for title in titles]
    return next((words.index(name) for name in wanted if name and name in words), None)
