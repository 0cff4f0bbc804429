"""The roles that a column can have, and the names that it goes by."""

import re
from collections.abc import Hashable, Iterable
from functools import lru_cache

# Each role's usual names, in order of preference.
NAMES = {
    "tail": ("source", "from", "tail", "u", "src", "origin", "from_node", "init_node", "tails"),
    "head": ("target", "to", "head", "v", "dst", "destination", "to_node", "term_node", "heads"),
    "cost": ("cost", "weight", "length", "distance"),
    "capacity": ("capacity", "cap", "upper"),
    "lower": ("lower", "lower_bound"),
    "direction": (),  # Its values tell it as much as its name does.
    "reverse_cost": ("reverse_cost",),
    "reverse_capacity": ("reverse_capacity",),
    "trips": ("trips", "demand", "flow", "volume", "amount"),
    "geometry": ("geometry", "wkt", "geom", "the_geom"),
    "node": ("node", "id", "node_id", "name", "label"),
    "alias": ("label", "name", "title"),
    "supply": ("supply",),
    "demand": ("demand",),
    "node_capacity": ("node_capacity", "capacity"),
    "x": ("x",),
    "y": ("y",),
    "lon": ("lon", "longitude", "lng"),
    "lat": ("lat", "latitude"),
    "flow": ("flow", "volume", "amount"),
    "mass": ("mass", "weight", "count"),
}
EDGE_ROLES = (
    "tail",
    "head",
    "cost",
    "capacity",
    "lower",
    "direction",
    "reverse_cost",
    "reverse_capacity",
)
NODE_ROLES = ("node", "supply", "demand", "node_capacity", "x", "y", "lon", "lat", "alias")
ROLES = (*EDGE_ROLES, *NODE_ROLES, "trips")

# Names that mean the two ends of an edge only if both are there.
PAIRS = [pair.split() for pair in (
    "a b", "o d", "i j", "s t", "node1 node2", "nodea nodeb", "anode bnode", "fnode tnode", "id1 id2",
    "n1 n2", "v1 v2", "vertex1 vertex2",
)]  # fmt: skip

_UNIT = (
    "((per|in)?(units?|k?m|mi|miles?|met(er|re)s?|ft|t|kg|tonn?e?s?|s|h|hr|hour|day|veh|vph|mw|[mg]bps|"
    "usd|eur|gbp)){0,3}"
)
_OF_EDGE, _PLACE = "(edge|arc|link)?", "(node|vertex|junction|zone|city|station|stop|bus)"
_SERIAL = "(id|name|label|no|nr|number)?"
_MOST = (
    "(max|maximum|upper|flow)?cap(acity|acities)?(max|limit|upper)?|(upper|max|maximum|flow)(flow)?"
    "(bound|limit)|max(imum)?(flow)?|flow(max|ub)|ub|atmost"
)
_LEAST = (
    "(min|minimum|lower)(flow)?(bound|limit|cap|capacity|flow)|(cap|capacity|flow)(min|lower|lb)|lb|low|"
    "minimum|atleast"
)
_BACK = "(reverse|rev|backward|back|return)"


def _end(words: str) -> tuple[str, ...]:
    return (f"({words}){_PLACE}?{_SERIAL}|{_PLACE}({words})",)


_LONGEST = 80
# Other spellings, as patterns for a name's letters and digits.
_NEAR = {
    "tail": _end("source|from|tail|src|origin|orig|start|init"),
    "head": _end("target|to|head|dst|destination|dest|end|term"),
    "cost": tuple(
        f"{_OF_EDGE}({words}){_UNIT}"
        for words in ("(unit|shipping|transport)?costs?", "weights?", "length|len", "distance|dist")
    ),
    "capacity": (f"{_OF_EDGE}({_MOST}){_UNIT}",),
    "lower": (f"{_OF_EDGE}({_LEAST}){_UNIT}",),
    "reverse_cost": (f"({_BACK}cost|cost{_BACK}|rcost){_UNIT}",),
    "reverse_capacity": (f"{_BACK}cap(acity)?|cap(acity)?{_BACK}",),
    "trips": (
        f"(od|total)?(trips?|demand|flow|volume|tonn?e?s?|tonnage|quantity|count|passengers){_UNIT}",
    ),
    "node": (f"(node|vertex){_SERIAL}", "osmid"),
    "supply": (f"(net|node)?suppl(y|ies){_UNIT}",),
    "demand": (f"(net|node)?demands?{_UNIT}",),
    "node_capacity": (f"(node)?({_MOST}){_UNIT}",),
    **{
        axis: (f"{axis}(coord|coordinate|pos)|(coord|pos){axis}|{way}ing",)
        for axis, way in (("x", "east"), ("y", "north"))
    },
    "lon": ("long",),
}


def plain(name: Hashable) -> str:
    """A column's name without its case, its padding or a unit in brackets."""
    return _plain(str(name))


@lru_cache(4096)
def _plain(name: str) -> str:
    bare = re.sub(r"[(\[].*[)\]]|[\u200b-\u200f\u2060\ufeff]", "", name)
    return re.sub(r"[\s-]+", "_", bare.strip().lower())


def letters(name: Hashable) -> str:
    return re.sub(r"[\W_]+", "", plain(name))


def near(role: str, names: Iterable[Hashable]) -> Hashable | None:
    """The first of these that is another spelling of the role."""
    return _near(role, tuple(name for name in names if len(str(name)) <= _LONGEST))


@lru_cache(4096)
def _near(role: str, names: tuple[Hashable, ...]) -> Hashable | None:
    spelt = {letters(name): name for name in reversed(names) if str(name)[:1] != "<"}
    # Alone, "min" is as likely to be minutes.
    patterns = _NEAR.get(role, ()) + ("min",) * (role == "lower" and "max" in spelt)
    found = (
        spelt[word] for each in patterns for word in reversed(spelt) if re.fullmatch(each, word)
    )
    return next(found, None)


def could_be(role: str, name: Hashable) -> bool:
    return plain(name) in NAMES[role] or near(role, [name]) is not None
