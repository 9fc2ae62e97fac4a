"""Which columns name the two records of a pair: their ids, and the sources that they are from."""

from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from mpc_cc.io.reading.columns import names
from mpc_cc.io.reading.columns.names import Heading, PairedColumns, named, plain
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions
from mpc_cc.spelling import option

NAME_THE_IDS = f"{option('src')} and {option('dst')}"


class Sources(Enum):
    """How far the names say that records have sources. The ids settle the rest: see `overlaps`."""

    CERTAIN = "certain"
    LIKELY = "likely"  # they count if an id comes under two of them
    POSSIBLE = "possible"  # if an id does, the table has two readings


class IdColumns(NamedTuple):
    src: int
    dst: int
    src_source: int | None = None
    dst_source: int | None = None
    two_tables: bool = False  # the sources are `left` and `right`
    sources: Sources = Sources.CERTAIN
    id_names: tuple[str, ...] = ()  # what a list of these records may call their ids
    source_name: str = SOURCE_COLUMN

    @property
    def pair(self) -> tuple[int, int]:
        return self.src, self.dst

    @property
    def positions(self) -> tuple[int | None, ...]:
        return self.src, self.dst, self.src_source, self.dst_source


def choose_id_columns(heading: Heading, taken: int | None, options: InputOptions) -> IdColumns:
    """`taken` is the column of the score."""
    if options.src is not None and options.dst is not None:
        src, dst = heading.require(options.src, "src"), heading.require(options.dst, "dst")
    else:
        stated = [heading.require(wanted, "sources") for wanted in options.sources or ()]
        sided = {end for each in names.paired_columns(heading.names) for end in each[:2]}
        src, dst = _guess_ids(heading, [taken, *stated, *heading.folders.keys() - sided])
    paired = names.paired_columns(heading.names)
    own = next((each for each in paired if {each.src, each.dst} == {src, dst}), None)
    words = [heading.word(end) for end in (src, dst)]
    called = [own.stem] if own else words
    id_columns = IdColumns(src, dst, id_names=tuple(word for word in called if word))
    holders = {heading.path(end)[0] for end in (src, dst)}
    others = [each for each in paired if each != own and holders.isdisjoint(each[:2])]
    return _with_sources(id_columns, own, others, heading, options)


def _guess_ids(heading: Heading, taken: list[int | None]) -> tuple[int, int]:
    titles = ["taken" if i in taken else name for i, name in enumerate(heading.names)]
    free = _free_columns(titles, taken)
    ids = [i for i in named(names.ID, titles) or named(names.MAYBE_ID, titles) if i in free]
    paired = names.paired_id_columns(titles)
    if paired:
        readings = _by_paired_names(paired, free, ids, titles)
    elif len(free) < 2:
        raise heading.fault(f"no two id columns among {heading.listed()}. Pass {NAME_THE_IDS}")
    else:
        readings = _by_position(free, ids, titles)
    _refuse_groups(heading, readings)
    if len(readings) > 1:
        cause = "several columns could hold the ids of a pair"
        flags = ", or ".join(heading.flags(src=src, dst=dst) for src, dst in readings[:4])
        for title in [title for title in titles if plain(title).startswith(("emb", "vec"))][:1]:
            flags += f". For rows of records and their vectors, pass {option('vectors', title)}"
        if len(paired) == 2 and paired[0].side == paired[1].side:  # It may take both.
            both = heading.flags(sources=readings[0], src=readings[1][0], dst=readings[1][1])
            flags += f", or if the second counts within the first, {both}"
        raise heading.fault(f"{cause}. Pass {flags}")
    if twice := [i for i in readings[0] if paired and titles[i] and titles.count(titles[i]) > 1]:
        cause = f"two columns are called {titles[twice[0]]}"
        raise heading.fault(f"{cause}. Pass {NAME_THE_IDS} as positions")
    return readings[0]


def _refuse_groups(heading: Heading, readings: list[tuple[int, int]]) -> None:
    """Group 7 is not record 7, except in our own output, where a member names each cluster."""
    if heading.titles == ("id", "cluster_id"):
        return
    groups = named(names.GROUP, heading.names)
    for src, dst in readings:
        if (src in groups) != (dst in groups):
            record, group = (dst, src) if src in groups else (src, dst)
            raise heading.fault(
                f"column {heading.label(group)} looks like a group of records. For pairs, pass "
                f"{heading.flags(src=readings[0][0], dst=readings[0][1])}. For groups, pass "
                f"{heading.flags(bucket=group, src=record)}"
            )


def _free_columns(titles: list[str], taken: list[int | None]) -> list[int]:
    """Those whose names do not say that they hold values."""
    listed = [i for i in names.data_columns(titles) if i not in taken]
    values = names.value_columns(titles)
    second = [i for i in listed if i not in values][1:2]  # In `name,match,note` it is a record.
    values |= set(named(names.MATCH_LABEL, titles)) - set(second)
    values -= set(named(names.ID, titles))
    free = [i for i in listed if i not in values]
    return free if len(free) > 1 else [i for i in listed if i not in named(names.SCORE, titles)]


def _by_paired_names(
    paired: list[PairedColumns], free: list[int], ids: list[int], titles: list[str]
) -> list[tuple[int, int]]:
    """Columns such as `name1` and `name2` give way to others that look more like ids."""
    readings = [(each.src, each.dst) for each in paired]
    if not paired[0].is_attribute(titles):
        return readings
    before = [i for i in free if i < paired[0].src]
    if len(before) > 1:
        give_way = len(ids) > 1 or not paired[0].stem
        return _by_position(free, ids, titles) if give_way else [*readings, (before[0], before[1])]
    if len(ids) > 1 and ids[0] in before and paired[0].stem:
        may_number_rows = names.ROW_NUMBER.match(plain(titles[ids[0]]))
        return [*pairwise(ids), *(readings if may_number_rows else [])]
    return readings


def _by_position(free: list[int], ids: list[int], titles: list[str]) -> list[tuple[int, int]]:
    """Where no names are paired: the two that are called ids, or else the first two."""
    if len(ids) > 1:
        return list(pairwise(ids))
    neighbors = [i for i in free[1:] if plain(titles[i]) in ("neighbor", "neighbour")]
    if neighbors and not ids:
        return [(free[0], neighbors[0])]
    readings = [(free[0], free[1])]
    if len(free) > 2 and names.ROW_NUMBER.match(plain(titles[free[0]])):
        readings.append((free[1], free[2]))
    elif ids and ids[0] not in readings[0] and not names.ROW_NUMBER.match(plain(titles[ids[0]])):
        readings.append((free[0], ids[0]))
    return readings


def _with_sources(
    id_columns: IdColumns,
    own: PairedColumns | None,
    others: list[PairedColumns],
    heading: Heading,
    options: InputOptions,
) -> IdColumns:
    if options.sources:
        left, right = (heading.require(wanted, "sources") for wanted in options.sources)
        stems = [each.stem for each in others if {each.src, each.dst} == {left, right}]
        return id_columns._replace(src_source=left, dst_source=right, source_name=[*stems, ""][0])
    if options.two_tables is not None:
        return id_columns._replace(two_tables=options.two_tables)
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
            return id_columns._replace(two_tables=True, sources=Sources.POSSIBLE)
    if found is None:
        return id_columns
    left, right = (found.dst, found.src) if own and own.src != id_columns.src else found[:2]
    return id_columns._replace(
        src_source=left, dst_source=right, sources=sources, source_name=found.stem
    )
