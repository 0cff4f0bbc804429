"""The roles that a column can have and the names that it goes by."""

import re
from collections.abc import Hashable
from functools import lru_cache
from itertools import accumulate
from typing import Any

# Each role's plain names, in order of preference. Tails and heads pair up by their places.
NAMES = {
    role: names.split()
    for role, names in {
        "tail": "source from tail u src origin from_node init_node tails",
        "head": "target to head v dst destination to_node term_node heads",
        "cost": "cost weight length distance",
        "capacity": "capacity cap upper",
        "lower": "lower lower_bound",
        "trips": "trips demand flow volume amount",
        "geometry": "geometry wkt geom the_geom",
        "node": "node id node_id name label",
        "alias": "label name title",
        "supply": "supply",
        "demand": "demand",
        "node_capacity": "node_capacity capacity",
        "zone": "zone_id zone taz",
        "lon": "lon longitude lng",
        "lat": "lat latitude",
        "flow": "flow volume amount",
        "mass": "mass weight count",
        "set": "set side group cloud class",
    }.items()
} | {axis: [axis] for axis in "xyz"}
EDGE_ROLES = (
    *("tail", "head", "cost", "rate", "capacity", "lanes", "lower", "direction", "status"),
    *("reverse_cost", "reverse_capacity", "trips", "geometry"),
)
NODE_VALUES = ("supply", "demand", "node_capacity", "x", "y", "lon", "lat")
NODE_ROLES = ("node", "alias", *NODE_VALUES, "zone")
# Names that mean the two ends of an edge only if both are there.
PAIRS = [pair.split() for pair in (
    "a b", "o d", "i j", "s t", "node1 node2", "nodea nodeb", "anode bnode", "fnode tnode", "id1 id2",
    "n1 n2", "v1 v2", "vertex1 vertex2",
)]  # fmt: skip
# Before or after the name of a cost or a capacity, these mean the way back.
BACK = re.compile("^r(?=cost)|reverse(?!d)|^rev(?=c)|rev$|backward|back|return")
# `fit` is at least the first for a plain name, and at least the second for another spelling.
PLAIN, NEAR = 200, 100

_UNIT = (
    "((per|in)?(units?|k?m|mi|miles?|met(er|re)s?|ft|t|kg|tonn?e?s?|s|h|hr|hour|day|veh|vph|mw|[mg]bps|"
    "usd|eur|gbp|lane)){0,3}"
)
_EDGE, _PLACE = "(edge|arc|link)?", "(node|vertex|junction|zone|city|station|stop|bus)"
SERIAL = "(id|name|label|no|nr|number|code)?"
_MOST = (
    "(max|maximum|upper|flow)?cap(acity|acities)?(max|limit|upper)?|(upper|max|maximum|flow)(flow)?"
    "(bound|limit)|max(imum)?(flow)?|flow(max|ub)|ub|atmost"
)
_LEAST = (
    "(min|minimum|lower)(flow)?(bound|limit|cap|capacity|flow)|(cap|capacity|flow)(min|lower|lb)|lb|low|"
    "minimum|atleast"
)
_COSTS = "(unit|shipping|transport)?costs?", "weights?", "length|len", "distance|dist"
_END_WORDS = {
    "tail": "source from tail src origin orig start init o",
    "head": "target to head dst destination dest end term d",
}
# Other spellings, as patterns for a name's letters and digits. A unit may follow those of amounts.
_NEAR = {
    **{
        role: [
            f"{word}{_PLACE}{'?' * (len(word) > 1)}{SERIAL}|{_PLACE}{word}"
            for word in words.split()
        ]
        for role, words in _END_WORDS.items()
    },
    "cost": [f"{_EDGE}({words})" for words in _COSTS],
    "capacity": [f"{_EDGE}({_MOST})"],
    "lower": [f"{_EDGE}({_LEAST})"],
    "trips": ["(od|total)?(trips?|demand|flow|volume|tonn?e?s?|tonnage|quantity|count|passengers)"],
    "node": [f"(node|vertex){SERIAL}", "osmid"],
    "supply": ["(net|node)?suppl(y|ies)"],
    "demand": ["(net|node)?demands?"],
    "node_capacity": [f"(node)?({_MOST})"],
    "x": ["x(coord|coordinate|pos)?|(coord|pos)x|easting"],
    "y": ["y(coord|coordinate|pos)?|(coord|pos)y|northing"],
    "lon": ["long"],
    "mass": [
        "mass(es)?|weights?|counts?|pop(ulation)?|freq(uency)?|prob(ability)?|amount|quantity|qty"
    ],
}

# What a name suggests, wherever in it these letters stand.
_SUGGESTS = {
    "bookkeeping": "^((edge|link|arc|osm|node|zone|[a-z])?id|link|edge|arc|key|cat|index|label|name|column1|"
    "unnamed.*|networkxkey|(num|n)?lanes|[xyzrgb]|maxweight|(reduced|lowest|highest)cost)$|"
    "(type|class|year|date|colou?r)$|speed|height",
    "bound": "capacit|capacid|kapazit|^cap|cap$|(?<!in|ut|th|st)bound|limit|^max|^min(?!ut)|"
    "max$|upper|lower|bandwidth|throughput",
    "amount": "suppl|demand|stock|produc|consum|(?<!im)balance|amount|quantit|qty|tonn|tons|load|"
    "generat|inflow|outflow|output|source|sink|surplus|deficit|excess|need|requir|availab|"
    "order|ofert|offre|angebot|bedarf",
    "money": "cost|kosten|co[uû]t$|price|preis|prix|precio|toll|fee|fare|tarif|penalt|freight|charge|"
    "(?<!ope|ene)rate$|^rate|^(eur|usd|gbp)",
    "time": "time|minut|hour|second|duration",
    "length": "length|dist|^(km|miles?|met(re|er)s?)$",
    "switch": "oneway|twoway|direct|^dir(flag)?$|bidir|reverse(?!d$)|"
    "closed|blocked|enabled|^(active|open|status)$",
}

_TOTAL = re.compile(
    r"(?i)\b(sub|grand)?total[est]?\b|^(sum|all|summe|gesamt|insgesamt|somme|totaal|suma|итого|合计|合計)\W*$"
)


def plain(name: Hashable) -> str:
    """A column's name without its case, its padding or a unit in brackets."""
    bare = re.sub(r"[(\[].*[)\]]|[\u200b-\u200f\u2060\ufeff]", "", str(name)[:200])
    return re.sub(r"[\s-]+", "_", bare.strip().lower())


def letters(name: Hashable) -> str:
    return re.sub(r"[\W_]+", "", plain(name))


def words(name: Hashable) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub("(?<=[a-z])(?=[A-Z])", "_", str(name))))


@lru_cache(2**14)
def fit(role: str, name: Hashable) -> int:
    """How well a name suits a role, or 0. Tails and heads that are partners fit equally well."""
    if plain(name) in NAMES.get(role, ()):
        return PLAIN + 50 - NAMES[role].index(plain(name))
    unit = "" if role in ("tail", "head", "node", "lon") else _UNIT
    for rank, pattern in enumerate(_NEAR.get(role, ())):
        # A unit is not run into an abbreviation: lbs is not lb in seconds.
        found = re.fullmatch(f"({pattern}){unit}", letters(name))
        if found and (len(found[1]) > 3 or found[1] in accumulate(words(name))):
            return NEAR + 50 - rank
    return 0


def suggests(name: Hashable, *topics: str) -> bool:
    return any(re.search(_SUGGESTS[topic], letters(name)) for topic in topics)


def is_total(name: Any) -> bool:
    return isinstance(name, str) and bool(_TOTAL.search(name))
