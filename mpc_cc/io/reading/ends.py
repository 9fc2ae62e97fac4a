"""Which columns name the two records of a pair: their ids, and the sources that they are from."""

from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from mpc_cc.io.options import SOURCE_COLUMN, InputOptions
from mpc_cc.io.reading import names
from mpc_cc.io.reading.names import Heading, Twins, named, plain

_MOST_UNNAMED = 20  # columns of a list of pairs: more are a matrix, or one long list


class Sources(Enum):
    """How far the names say that the ends have sources. The ids settle the rest: see `overlaps`."""

    CERTAIN = "certain"
    LIKELY = "likely"  # they count if an id comes under two of them
    POSSIBLE = "possible"  # if an id does, the table has two readings


class Ends(NamedTuple):
    src: int
    dst: int
    src_source: int | None = None
    dst_source: int | None = None
    two_tables: bool = False  # the sources are `left` and `right`
    sources: Sources = Sources.CERTAIN
    id_names: tuple[str, ...] = ()  # what a list of these records may call their ids
    source_name: str = SOURCE_COLUMN
    may_be_sources: bool = False  # of the twins that follow `src` and `dst`


def choose_ends(heading: Heading, taken: int | None, options: InputOptions) -> Ends:
    """`taken` is the column of the score."""
    if options.src is not None and options.dst is not None:
        src, dst = heading.require(options.src, "--src"), heading.require(options.dst, "--dst")
    else:
        stated = [heading.require(wanted, "--sources") for wanted in options.sources or ()]
        paired = {end for each in names.all_twins(heading.names) for end in each[:2]}
        src, dst = _id_columns(heading, [taken, *stated, *heading.folders.keys() - paired])
    twins = names.all_twins(heading.names)
    own = next((each for each in twins if {each.src, each.dst} == {src, dst}), None)
    words = [plain(heading.names[end]) for end in (src, dst)]
    called = [own.stem] if own else words
    ends = Ends(src, dst, id_names=tuple(word for word in called if word))
    is_guess = (options.src, options.sources, options.two_tables) == (None, None, None)
    if is_guess and names.is_splink(heading.names) and twins[1:] and own == twins[0]:
        ends = ends._replace(may_be_sources=not names.MAYBE_ID.match(twins[0].stem))
    holders = {heading.path(end)[0] for end in (src, dst)}
    others = [each for each in twins if each != own and holders.isdisjoint(each[:2])]
    return _with_sources(ends, own, others, heading, options)


def _id_columns(heading: Heading, taken: list[int | None]) -> tuple[int, int]:
    titles = ["taken" if i in taken else name for i, name in enumerate(heading.names)]
    values = {*taken, *named(names.MEASURE, titles), *named(names.DISTANCE, titles)}
    values |= set(named(names.VERDICT, titles)) - set(named(names.ID, titles))
    listed = [i for i in names.data_columns(titles) if i not in taken]
    free = [i for i in listed if i not in values or names.ID.match(plain(titles[i]))]
    if len(free) < 2:
        free = [i for i in listed if i not in named(names.SCORE, titles)]
    ids = [i for i in named(names.ID, titles) or named(names.MAYBE_ID, titles) if i in free]
    twins = names.id_twins(titles)
    readings = [(each.src, each.dst) for each in twins]
    if twins and twins[0].is_attribute(titles):
        before = [i for i in free if i < twins[0].src]
        if len(before) > 1 and (len(ids) > 1 or not twins[0].stem):
            readings = []
        elif len(before) > 1:
            readings.append((before[0], before[1]))
    if not readings:
        if len(free) < 2 or (len(free) > _MOST_UNNAMED and not any(titles)):
            raise heading.fault(f"no two id columns among {heading.listed()}. Pass --src and --dst")
        readings = _by_position(free, ids, titles)
    if len(readings) > 1:
        flags = ", or ".join(
            f"--src {heading.flag_value(src)} --dst {heading.flag_value(dst)}"
            for src, dst in readings[:4]
        )
        raise heading.fault(f"several columns could hold the ids of a pair. Pass {flags}")
    if twice := [i for i in readings[0] if twins and titles[i] and titles.count(titles[i]) > 1]:
        cause = f"two columns are called {titles[twice[0]]}"
        raise heading.fault(f"{cause}. Pass --src and --dst as positions")
    return readings[0]


def _by_position(free: list[int], ids: list[int], titles: list[str]) -> list[tuple[int, int]]:
    """Where no names are twins: the two that are called ids, or else the first two."""
    if len(ids) > 1:
        return list(pairwise(ids))
    readings = [(free[0], free[1])]
    if len(free) > 2 and names.ROW_NUMBER.match(plain(titles[free[0]])):
        readings.append((free[1], free[2]))
    elif ids and ids[0] not in readings[0] and not names.ROW_NUMBER.match(plain(titles[ids[0]])):
        readings.append((free[0], ids[0]))
    return readings


def _with_sources(
    ends: Ends, own: Twins | None, others: list[Twins], heading: Heading, options: InputOptions
) -> Ends:
    if options.sources:
        left, right = (heading.require(wanted, "--sources") for wanted in options.sources)
        stems = [each.stem for each in others if {each.src, each.dst} == {left, right}]
        return ends._replace(src_source=left, dst_source=right, source_name=[*stems, ""][0])
    if options.two_tables is not None:
        return ends._replace(two_tables=options.two_tables)
    found = next((each for each in others if each.stem == SOURCE_COLUMN), None)
    sources = Sources.CERTAIN
    if found is None and own:
        alike = [each for each in others if each.side == own.side]
        before = [each for each in alike if each.side == "l" and each.src < own.src]
        likely = [each for each in alike if names.SOURCE.match(each.stem)]
        likely += before if names.is_splink(heading.names) else []
        found = next(iter(likely or before), None)
        sources = Sources.LIKELY if likely else Sources.POSSIBLE
        if found is None and (own.side == "ltable" or "table" in own.stem.split("_")):
            return ends._replace(two_tables=True, sources=Sources.POSSIBLE)
    if found is None:
        return ends
    left, right = (found.dst, found.src) if own and own.src != ends.src else found[:2]
    return ends._replace(src_source=left, dst_source=right, sources=sources, source_name=found.stem)
