"""What the names of a table's columns say. No value is looked at here."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.options.reading import SOURCE_COLUMN
from mpc_cc.spelling import either, option

# Words that name the ends of a pair even alone, and marks that only tell two columns apart.
_ENDPOINTS = {
    "src": ("dst", "dest", "tgt"),
    "source": ("target", "destination", "dest"),
    "from": ("to",),
    "origin": ("destination",),
    "left": ("right",),
    "ltable": ("rtable",),
    "head": ("tail",),
    "row": ("col", "column"),
}
_MARKS = {"l": "r", "0": "1", "1": "2", "a": "b", "x": "y", "u": "v", "i": "j"}
_OTHER_SIDES = _ENDPOINTS | {mark: (other,) for mark, other in _MARKS.items()}
_INDEX_STEMS = ("unnamed", "index_level", "level")  # as pandas calls the levels of an index
SIDE_WORDS = frozenset(_OTHER_SIDES).union(*_OTHER_SIDES.values())


def _names(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?:{pattern})$")


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?:.*_)?(?:{pattern})(?:_|$)")


ID = _words("id|node|vertex|record|key|uid|uuid")
MAYBE_ID = _words(r"node|vertex|record|key|(?!(in)?valid|paid|grid)[a-z]*id")  # pid, docid
PLAIN_ID = _names("((unique|rec|record|node|vertex)_)?id|node|vertex|record")
ROW_NUMBER = _names("((pair|edge|row)_)?(id|idx|index|no|number)|row|pair|edge")
SAVED_INDEX = _names(r"unnamed_\d+|index_level_\d+")
SOURCE = _names("((source|data|dataset|table|system|database|db|origin)_?)+(name)?")
CLUSTER = _words("cluster|entity|component|label|group|community")
GROUP = _words("cluster|component|group|community|block|bucket")
NEIGHBOR = _words("neighbou?r|nn|anchor")
NEIGHBORS = _words("(neighbou?r|duplicate|dup|dupe|candidate)s?|k?nn|matches|similar|nearest")
MEMBERS = _words("(neighbou?r|duplicate|candidate|member|id|record|doc|file)s|matches")
BUCKET = _names("buckets?|(.*_)?bucket_ids?")
BAND = _names("(lsh_)?band(_(id|idx|index|no|num|number))?")
HASH = _words("[a-z]*hash|signature|key")
SCORE = _names("similarity|(.*_)?(score|probability)")
DISTANCE = _words(r"dists?|distcol|[a-z]*distances?|dissimilarity|euclidean|hamming|l_2|e_?value")
MATCH_LABEL = _names(
    "(is_|y_)?(label|match|matched|duplicate|same|verdict|decision|sign"
    "|predicted|prediction|gold|truth)|y_(true|pred)"
)
VERDICT = _words(
    "judge?ment|verdict|decision|is_?(match|dup|duplicate)|status|result|outcome|review|class"
)
# On whatever scale, these are no scores.
IDLE = _words("weight|count|time|timestamp|duration|day|year|age|length|size|amount|cost|price")
MEASURE = _words("weight|rank|count|time|timestamp|date|score|similarity|probability")
# Where or when a pair was found. A zero or a minus in such a column denies no match.
NEUTRAL = _names(
    f"match_key|gamma_.*|{BUCKET.pattern}|{BAND.pattern}|(.*_)?id|index|rank|block|fold|batch"
    "|timestamp|lat|latitude|lon|lng|longitude"
)


class PairedColumns(NamedTuple):
    """Two columns whose names differ only in a side, such as `from_id` and `to_id`."""

    src: int
    dst: int
    stem: str  # the name without its side
    side: str  # that of the first

    @property
    def is_index(self) -> bool:
        return self.side == "0" and self.stem in _INDEX_STEMS

    @property
    def is_plain_id(self) -> bool:
        """As `id1` and `id2` are, or `src` and `dst`."""
        return bool(PLAIN_ID.match(self.stem)) if self.stem else self.side in _ENDPOINTS

    @property
    def is_called_id(self) -> bool:
        return self.is_index or self.is_plain_id or bool(MAYBE_ID.match(self.stem))

    def is_attribute(self, names: Sequence[str]) -> bool:
        """Whether nothing but their being paired says that they are ids."""
        return not (self.is_called_id or (self.side == "l" and is_splink(names)))


class Heading:
    """The names of one table: its own titles, then those of folders such as `year=2020`.

    A flag may add a field of a struct, such as `datasetA.id`.
    """

    def __init__(
        self, titles: Sequence[str], place: str, folders: Sequence[tuple[str, str | None]] = ()
    ) -> None:
        self.titles, self.place = tuple(titles), place
        self.names = list(titles)
        self.folders: dict[int, str | None] = {}  # the value of every row, by position
        for name, value in folders:
            if plain(name) not in map(plain, self.names):  # Some writers keep it in the file too.
                self.folders[len(self.names)] = value
                self.names.append(name)
        self._paths: dict[int, tuple[int, list[str]]] = {}

    def require(self, wanted: str | int, name: str) -> int:
        if (position := find_column(self.names, wanted)) is not None:
            return position
        struct, *fields = str(wanted).split(".")
        if not fields or (position := find_column(self.titles, struct)) is None:
            known = self.listed() if any(self.titles) else f"numbered 1 to {len(self.titles)}"
            raise self.fault(f"{option(name, wanted)} is no column. The columns are {known}")
        self._paths[len(self.names)] = position, fields
        self.names.append(str(wanted))
        return len(self.names) - 1

    def path(self, position: int) -> tuple[int, list[str]]:
        """The column, and the fields to follow within it."""
        return self._paths.get(position, (position, []))

    def word(self, position: int) -> str:
        """Its name as the patterns see it."""
        return plain(self.names[position])

    def label(self, position: int) -> str:
        return self.names[position] or str(position + 1)

    def typed(self, position: int) -> str | int:
        """What a user can type for this column."""
        name = self.names[position]
        return name if find_column(self.names, name) == position else position + 1

    def flags(self, **columns: int | Sequence[int]) -> str:
        """Options that name these columns, ready to be pasted."""
        return either(" ", ", ").join(
            option(name, self.typed(at) if isinstance(at, int) else tuple(map(self.typed, at)))
            for name, at in columns.items()
        )

    def listed(self, positions: Sequence[int] | None = None) -> str:
        chosen = range(len(self.titles) + len(self.folders)) if positions is None else positions
        more = f" and {len(chosen) - 8} more" if len(chosen) > 8 else ""
        return ", ".join(map(self.label, chosen[:8])) + more

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A column's name without its case and punctuation: `Match Score` is `match_score`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", "_", name)
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def named(kind: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [i for i, name in enumerate(names) if kind.match(plain(name))]


def value_columns(names: Sequence[str]) -> set[int]:
    """Those that are called as measures and distances are, and so hold no ids."""
    return {*named(MEASURE, names), *named(DISTANCE, names)}


def is_verdict(name: str) -> bool:
    return bool(MATCH_LABEL.match(plain(name)) or VERDICT.match(plain(name)))


def find_column(names: Sequence[str], wanted: str | int) -> int | None:
    """By exact name, then by name in any case, then by position from 1."""
    if isinstance(wanted, str):
        for spell in (str, lambda name: plain(name).replace("_", "")):
            spelled = [spell(name) for name in names]
            if spell(wanted) and spell(wanted) in spelled:
                return spelled.index(spell(wanted))
    position = int(wanted) if str(wanted).isdecimal() else 0
    return position - 1 if 1 <= position <= len(names) else None


def data_columns(names: Sequence[str]) -> list[int]:
    """Every column but the row index that pandas and R save."""
    index = set(named(SAVED_INDEX, names))
    if len(names) > 2 and not names[0] and all(names[1:3]):
        index.add(0)
    return [i for i in range(len(names)) if i not in index] or [0]


def paired_columns(names: Sequence[str]) -> list[PairedColumns]:
    """In the order of their first columns."""
    words = [plain(name) for name in names]
    places = {word: i for i, word in reversed(list(enumerate(words)))}
    found = []
    for src, word in enumerate(words):
        parts = word.split("_")
        if all(part.isdecimal() for part in parts):
            continue
        for side in dict.fromkeys(parts):
            for other in _OTHER_SIDES.get(side, ()):
                dst = places.get("_".join(other if part == side else part for part in parts))
                if dst is not None:
                    stem = "_".join(part for part in parts if part != side)
                    found.append(PairedColumns(src, dst, stem, side))
        if f"{word}_right" in places:  # as polars names the columns of a join
            found.append(PairedColumns(src, places[f"{word}_right"], word, ""))
    return found


def is_splink(names: Sequence[str]) -> bool:
    return not {"match_weight", "match_probability"}.isdisjoint(map(plain, names))


def paired_id_columns(names: Sequence[str]) -> list[PairedColumns]:
    """The paired columns that may hold the ids. More than one is a table with several readings."""
    every = paired_columns(names)
    no_ids = (SOURCE_COLUMN, "unnamed", "index_level")
    found = [paired for paired in every if not (paired.stem in no_ids or SCORE.match(paired.stem))]
    if splink_ids := [paired for paired in found if paired.stem == "unique_id"]:
        return splink_ids[:1]
    not_sources = [paired for paired in found if not SOURCE.match(paired.stem)]
    like_ids = [paired for paired in found if MAYBE_ID.match(paired.stem)]
    left_right = [paired for paired in not_sources if paired.side == "l"]
    if left_right and is_splink(names[: left_right[0].src]):
        return _splink_ids(left_right, names)
    if plain_ids := [paired for paired in found if paired.is_plain_id]:
        return plain_ids[:1]
    if like_ids:
        words = set(map(plain, names))
        uncompared = [each for each in like_ids if f"gamma_{each.stem}" not in words] or like_ids
        lead_the_table = uncompared[0] in left_right[:1] and uncompared[0].src < 3
        return uncompared[:1] if lead_the_table else uncompared
    if len(names) > 2 and not any(names[:2]) and all(names[2:]):
        return [PairedColumns(0, 1, "unnamed", "0")]
    return ([paired for paired in every if paired.is_index] or not_sources or found)[:1]


def has_plain_ids(names: Sequence[str]) -> bool:
    return any(each.is_plain_id for each in paired_id_columns(names))


def _splink_ids(left_right: list[PairedColumns], names: Sequence[str]) -> list[PairedColumns]:
    """Splink writes its scores, the sources, the ids, what it compared, and what else it kept.

    So the ids come first, unless the first are sources under a name of the user's.
    """
    first, second = left_right[0], left_right[1:2]
    first_is_id = bool(MAYBE_ID.match(first.stem))
    if second and second[0].is_plain_id:
        return [first, *second] if first_is_id else second
    is_whole = any(word == "match_key" or word.startswith("gamma_") for word in map(plain, names))
    if first_is_id or is_whole:
        return [first]
    return [first, *(paired for paired in second if MAYBE_ID.match(paired.stem))]
