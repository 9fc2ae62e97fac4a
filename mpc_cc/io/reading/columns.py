"""Which columns of a table hold the ids, their sources and the score."""

import re
from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import Kind
from mpc_cc.io.ids import SOURCE_COLUMN
from mpc_cc.io.options import InputOptions

Notify = Callable[[str], None]

_ENDS = (
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
    ("left", "right"),
    ("ltable", "rtable"),
)
_SIDES = (("l", "r"), ("1", "2"), ("a", "b"), ("x", "y"), ("u", "v"), ("i", "j"))
_ID_WORDS = {"id", "node", "vertex", "record", "key", "uid", "uuid"}
_ID_NAMES = ("id", "unique_id", "record_id", "node_id", "vertex_id", "node", "vertex")
_CLUSTER_NAMES = ("cluster_id", "entity", "entity_id", "cluster", "component", "label")
_SCORE_NAMES = ("score", "similarity", "probability")
_ANSWER_NAMES = ("match", "clerical_match_score", "is_match", "label", "answer")
_BUCKET = re.compile(r"buckets?|(.*_)?bucket_ids?")
_BAND = re.compile(r"(lsh_)?band(_(id|idx|index|no|num|number))?")


class Role(Enum):
    """What a table lists. Every role is read as pairs."""

    EDGES = "edges"
    VERTICES = "vertices"  # (id, id)
    CLUSTERS = "clusters"  # (id, cluster)


class Columns(NamedTuple):
    """Positions in a table, counted from 0."""

    labels: tuple[str, ...]  # every column, as messages call it
    src: int
    dst: int
    score: int | None = None
    src_source: int | None = None
    dst_source: int | None = None
    extra: int | None = None  # a lone ignored column, which must hold no negative number
    kind: Kind = Kind.UNSCORED
    buckets: tuple[int, ...] = ()  # together they name a bucket
    has_band: bool = False
    is_match_weight: bool = False  # the score is Splink's: the log2 of the odds of a match
    fields: tuple[int, ...] = ()  # kept as text; that of --one-per is the first

    @property
    def used(self) -> list[int]:
        single = (self.src, self.dst, self.score, self.src_source, self.dst_source, self.extra)
        every = (*single, *self.buckets, *self.fields)
        return sorted({position for position in every if position is not None})


def plain(name: str) -> str:
    """A column's name without its case and punctuation: `Match Score` is `match_score`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", "_", name)
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def is_score_name(name: str) -> bool:
    return plain(name) in _SCORE_NAMES or plain(name).endswith(("_score", "_probability"))


def is_bucket_name(name: str) -> bool:
    return bool(_BUCKET.fullmatch(plain(name)))


def named_ids(names: Sequence[str], role: Role) -> tuple[int, int] | None:
    """The two columns whose names say that they hold this role's ids, if there are any."""
    words = [plain(name) for name in names]
    if role == Role.EDGES:
        return _named_ends(words)
    ids = _first_of(words, _ID_NAMES)
    other = ids if role == Role.VERTICES else _first_of(words, _CLUSTER_NAMES)
    return None if ids is None or other is None else (ids, other)


def choose_columns(
    names: Sequence[str], role: Role, options: InputOptions, place: str, notify: Notify
) -> Columns:
    """Apply the naming rules and the user's flags. A column without a name has the name ''."""
    labels = tuple(name or str(position + 1) for position, name in enumerate(names))
    if len(names) < (1 if role == Role.VERTICES else 2):
        needed = "two id columns" if role == Role.EDGES else "an id column and a cluster column"
        raise InputError(f"{place}: expected {needed}, and found {len(names)} column(s)")
    words = [plain(name) for name in names]
    if role != Role.EDGES:
        columns = _record_columns(words, labels, role)
        return _with_fields(columns, names, options, place) if role == Role.VERTICES else columns
    if options.is_labels:
        return _label_columns(names, labels, place)
    if buckets := _bucket_columns(names, options, place):
        return _bucket_table(names, labels, buckets, options, place, notify)
    score = _score_column(names, options, place)
    src, dst = _end_columns(names, score, options, place, notify)
    if score in (src, dst) and options.score is None and options.distance is None:
        score = None
    if src == dst or score in (src, dst):
        raise InputError(f"{place}: --src, --dst and --score must name different columns")
    columns = Columns(labels, src, dst, score, *_source_columns(words, src, dst))
    if score is not None:
        is_weight = words[score] == "match_weight" and options.score is None
        if options.distance is not None:
            columns = columns._replace(kind=Kind.DISTANCE)
        elif is_weight or words[score].split("_")[-1] == "probability":
            columns = columns._replace(kind=Kind.PROBABILITY, is_match_weight=is_weight)
        else:
            columns = columns._replace(kind=Kind.SIMILARITY)
    ignored = [position for position in _candidates(names) if position not in columns.used]
    wants_score = score is None and not options.unweighted
    if ignored and not options.unweighted:
        hint = ". Pass --score COLUMN to use one as the score" if wants_score else ""
        notify(f"{place}: ignoring column {_listed([labels[i] for i in ignored])}{hint}")
    if wants_score and options.threshold is not None:
        notify(f"{place}: there is no score column, so --threshold removes no pair")
    return columns._replace(extra=ignored[0]) if wants_score and len(ignored) == 1 else columns


def find_column(names: Sequence[str], wanted: str | int) -> int | None:
    """By exact name, then by name in any case, then by position from 1."""
    if isinstance(wanted, str):
        for spell in (str, plain):
            spelled = [spell(name) for name in names]
            if spell(wanted) and spell(wanted) in spelled:
                return spelled.index(spell(wanted))
    position = int(wanted) if str(wanted).isdecimal() else 0
    return position - 1 if 1 <= position <= len(names) else None


def _required(names: Sequence[str], wanted: str | int, flag: str, place: str) -> int:
    position = find_column(names, wanted)
    if position is None:
        known = f"are {_listed(names)}" if any(names) else f"are numbered 1 to {len(names)}"
        raise InputError(f"{place}: {flag} {wanted} is no column. The columns {known}")
    return position


def _named_ends(words: list[str]) -> tuple[int, int] | None:
    """Two names that differ in one word, such as `from_id` and `to_id`. Ids beat attributes."""
    found = []
    for rank, (first, second) in enumerate(_ENDS + _SIDES):
        for src, name in enumerate(words):
            parts = name.split("_")
            if first not in parts or name.startswith(SOURCE_COLUMN) or is_score_name(name):
                continue
            if all(part.isdecimal() for part in parts):
                continue
            twin = "_".join(second if part == first else part for part in parts)
            rest = [part for part in parts if part != first]
            names_id = bool(_ID_WORDS.intersection(rest)) or (not rest and rank < len(_ENDS))
            if twin in words and (names_id or src <= _candidates(words)[0]):
                splink = rest == ["unique", "id"]
                found.append((not splink, not names_id, len(rest), rank, src, words.index(twin)))
    return min(found)[-2:] if found else None


def _end_columns(
    names: Sequence[str], score: int | None, options: InputOptions, place: str, notify: Notify
) -> tuple[int, int]:
    if options.src is not None and options.dst is not None:
        src = _required(names, options.src, "--src", place)
        return src, _required(names, options.dst, "--dst", place)
    if ends := named_ids(names, Role.EDGES):
        words = [plain(name) for name in names]
        if twice := [names[end] for end in ends if words.count(words[end]) > 1]:
            raise InputError(
                f"{place}: two columns are called {twice[0]}. Pass --src and --dst as positions"
            )
        return ends
    free = [i for i in _candidates(names) if i != score and not is_score_name(names[i])]
    if len(free) < 2:
        raise InputError(f"{place}: no two id columns among {_listed(names)}. Pass --src and --dst")
    if len(free) > 2 and any(names):
        ids = [i for i in free if _ID_WORDS.intersection(plain(names[i]).split("_"))]
        if len(ids) > 2:
            raise InputError(
                f"{place}: any of {_listed([names[i] for i in ids])} could hold the ids of a "
                "pair. Pass --src and --dst"
            )
        free = ids if len(ids) == 2 else free
        notify(f"{place}: the ids are {names[free[0]]} and {names[free[1]]} (--src, --dst)")
    return free[0], free[1]


def _score_column(names: Sequence[str], options: InputOptions, place: str) -> int | None:
    if options.score is not None:
        return _required(names, options.score, "--score", place)
    if options.distance is not None:
        wanted = 3 if options.distance is True else options.distance
        return _required(names, wanted, "--distance", place)
    found = [] if options.unweighted else [i for i, n in enumerate(names) if is_score_name(n)]
    if not found and not options.unweighted:
        found = [i for i, name in enumerate(names) if plain(name) == "match_weight"]
    overall = [i for i in found if plain(names[i]) in (*_SCORE_NAMES, "match_probability")]
    if len(overall or found) > 1:
        raise InputError(
            f"{place}: any of {_listed([names[i] for i in found])} could be the score. "
            "Pass --score COLUMN or --unweighted"
        )
    return next(iter(overall or found), None)


def _bucket_columns(names: Sequence[str], options: InputOptions, place: str) -> list[int]:
    if options.bucket:
        return [_required(names, wanted, "--bucket", place) for wanted in options.bucket]
    flags = (options.src, options.score, options.distance)
    if any(flag is not None for flag in flags) or named_ids(names, Role.EDGES):
        return []
    return [i for i, name in enumerate(names) if is_bucket_name(name)]


def _bucket_table(
    names: Sequence[str],
    labels: tuple[str, ...],
    buckets: list[int],
    options: InputOptions,
    place: str,
    notify: Notify,
) -> Columns:
    words = [plain(name) for name in names]
    bands = [i for i, word in enumerate(words) if _BAND.fullmatch(word)]
    buckets = list(dict.fromkeys(bands + buckets))
    source = _first_of(words, [SOURCE_COLUMN])
    free = [i for i in _candidates(names) if i not in (*buckets, source)]
    ids = [i for i in free if _ID_WORDS.intersection(words[i].split("_"))] or free
    if options.src is not None:
        ids = [_required(names, options.src, "--src", place)]
    if len(ids) != 1 or ids[0] in buckets:
        raise InputError(f"{place}: pass --bucket COLUMN, and --src for the column of records")
    columns = Columns(labels, ids[0], ids[0], None, source, source, None, Kind.BUCKETS)
    return columns._replace(buckets=tuple(buckets), has_band=bool(bands))


def _source_columns(words: list[str], src: int, dst: int) -> tuple[int | None, int | None]:
    left, right = (_first_of(words, [f"{SOURCE_COLUMN}_{side}"]) for side in "lr")
    if left is None or right is None or {left, right} & {src, dst}:
        return None, None
    return (right, left) if words[src].endswith("_r") else (left, right)


def _record_columns(words: list[str], labels: tuple[str, ...], role: Role) -> Columns:
    source = _first_of(words, [SOURCE_COLUMN])
    cluster = _first_of(words, _CLUSTER_NAMES) if role == Role.CLUSTERS else None
    free = [i for i in _candidates(words) if i not in (source, cluster)] or [0]
    ids = _first_of(words, _ID_NAMES)
    ids = free[0] if ids is None else ids
    if role == Role.VERTICES:
        return Columns(labels, ids, ids, None, source, source)
    if cluster is None:
        cluster = next((i for i in free if i != ids), 1 if ids == 0 else 0)
    cluster_source = _first_of(words, [f"{words[cluster]}_{SOURCE_COLUMN}"])
    return Columns(labels, ids, cluster, None, source, cluster_source)


def _with_fields(
    columns: Columns, names: Sequence[str], options: InputOptions, place: str
) -> Columns:
    fields = [i for i in _candidates(names) if i != columns.src] if options.with_fields else []
    if options.one_per is not None:
        fields.insert(0, _required(names, options.one_per, "--one-per", place))
    return columns._replace(fields=tuple(dict.fromkeys(fields)))


def _label_columns(names: Sequence[str], labels: tuple[str, ...], place: str) -> Columns:
    """Two ids and an answer, which is read as the score."""
    words = [plain(name) for name in names]
    answer = 2 if words == ["", "", ""] else _first_of(words, _ANSWER_NAMES)
    free = [i for i in _candidates(names) if i != answer]
    ends = named_ids(names, Role.EDGES) or (free if len(free) == 2 else None)
    if {"src", "dst"} <= set(words):
        ends = words.index("src"), words.index("dst")
    if answer is None or ends is None:
        raise InputError(
            f"{place}: --labels needs two ids and an answer, in columns such as src, dst and "
            f"match. The columns are {_listed(labels)}"
        )
    src, dst = ends
    left, right = (_first_of(words, [f"{words[end]}_{SOURCE_COLUMN}"]) for end in ends)
    sources = _source_columns(words, src, dst) if None in (left, right) else (left, right)
    return Columns(labels, src, dst, answer, *sources, kind=Kind.SIMILARITY)


def _candidates(names: Sequence[str]) -> list[int]:
    """Every column but the row index that pandas and R save."""
    index = re.compile(r"unnamed_0|index_level_\d+")
    kept = [i for i, name in enumerate(names) if not index.fullmatch(plain(name))]
    unnamed_first = len(names) > 2 and not names[0] and all(names[1:3])
    return (kept[1:] if unnamed_first else kept) or [0]


def _first_of(words: list[str], wanted: Sequence[str]) -> int | None:
    return next((words.index(name) for name in wanted if name in words), None)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
