"""Any local input as batches of pairs."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.memory import InMemory, memory_pairs
from mpc_cc.io.reading.checks.whole import check_tally
from mpc_cc.io.reading.columns import Context, Notify, Role
from mpc_cc.io.reading.decoding.files import display_name, is_path
from mpc_cc.io.reading.decoding.parts import file_pairs
from mpc_cc.io.reading.kinds import is_graph_frame
from mpc_cc.io.reading.pairs import Pairs, shown
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.summary import reading_of
from mpc_cc.mpc.collection import NOTHING, Collection
from mpc_cc.options.reading import InputOptions
from mpc_cc.runtime.threads import core_count
from mpc_cc.spelling import option


@dataclass(frozen=True)
class Scan:
    """What a source held. On Spark the pairs stay on the executors."""

    batches: Collection[Pairs] = NOTHING
    profile: Profile = field(default_factory=Profile)
    objects: dict[str, Any] | None = None  # by their text: ids that Arrow cannot hold
    id_types: frozenset[Any] = frozenset()  # Spark's, where the source is a DataFrame

    def __add__(self, other: "Scan") -> "Scan":
        profile = Profile()
        profile.add(self.profile)
        profile.add(other.profile)
        batches = other.batches.backend.union([self.batches, other.batches])
        objects = (other.objects or {}) | (self.objects or {})
        return Scan(batches, profile, objects or None, self.id_types | other.id_types)

    @property
    def id_type(self) -> Any:
        is_uniform = len(self.id_types) == len(self.profile.types) == 1
        return next(iter(self.id_types)) if is_uniform else None


def source_name(source: Any, role: Role) -> str:
    return display_name(str(source)) if is_path(source) else f"the {role.value}"


def context_of(source: Any, role: Role, options: InputOptions, notify: Notify) -> Context:
    own = options.for_edges if role == Role.EDGES else options.for_records
    return Context(source_name(source, role), role, own, notify)


def stream_pairs(source: Any, context: Context, at_once: int = 1) -> Iterable[Pairs]:
    """Of a file, no more than `at_once` blocks are held."""
    if is_path(source):
        return file_pairs(source, context, at_once)
    return memory_pairs(source, context).batches


def load(
    source: Any, role: Role, options: InputOptions, notify: Notify
) -> tuple[InMemory, Profile]:
    if is_graph_frame(source):
        raise InputError(f"a GraphFrame is clustered on Spark. Leave out {option('engine')}")
    context, profile = context_of(source, role, options, notify), Profile()
    if is_path(source):
        held = InMemory(list(file_pairs(source, context, 4 * core_count())))
    else:
        held = memory_pairs(source, context)
    for pairs in held.batches:
        profile.count(pairs)
    return held, profile


def check_edges(source: Any, edges: Profile, vertices: Profile, notify: Notify) -> None:
    """What only the whole of an input shows."""
    if edges.columns is not None:
        check_tally(edges.columns, edges.tally, edges.words, notify)
    if edges.first_row:
        notify(reading_of(edges.columns, edges.kind, edges.first_row))
    if not is_path(source):
        return
    name = source_name(source, Role.EDGES)
    # A file with only a header is more often a failed export than an empty graph.
    if not (edges.rows or vertices.rows or edges.declared):
        raise InputError(f"{name}: the input is empty: it lists no pairs")
    if 0 < edges.words <= edges.rows:
        notify(
            f"{name}: most ids are integers, and {edges.words:,} are not, such as "
            f"{shown(edges.first_word)}. Ids are kept as written: 2.0 is not 2, and NaN is an id"
        )
