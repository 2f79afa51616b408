"""Names the columns and rows: a variable or a clause, and then its subscripts, as in D16_1_2[CENTRAL].

Users' text stands only in a subscript, and is escaped there. So no name can break a file or pass for another.
"""

import hashlib
import re
from functools import lru_cache

import numpy as np

from mce_pipeline.clearing.arrays import ClassMembers, Ints, Members, Names, Rows, ranks_within
from mce_pipeline.clearing.formulation.violations import Tranches
from mce_pipeline.clearing.preprocessing.network import Segments
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.registry import GroupBlocks, Placements
from mce_pipeline.clearing.preprocessing.submissions import Blocks
from mce_pipeline.clearing.program.builder import Family

_UNSAFE = re.compile(r"[^A-Za-z0-9_.]")
_LONGEST = 100  # a name has at most two of the user's, and solvers take 255 characters
_DIGEST_LENGTH = 16


def names_of(family: Family, period: Period) -> list[str]:
    """Returns a name for each member of the family."""
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", family.name.replace("D.", "D")))
    names = []
    for subscripts in zip(*_subscripts(family.over, period), strict=True):
        given = [escaped(str(each)) for each in subscripts if each is not None]
        if family.block:
            given.append(family.block)
        names.append(f"{stem}[{','.join(given)}]" if given else stem)
    return names


@lru_cache(maxsize=4096)
def escaped(name: str) -> str:
    """Returns a user's name with its unsafe characters written as in a URL. A long one ends in a digest."""
    safe = _UNSAFE.sub(_percent_encoded, name)
    if len(safe) <= _LONGEST:
        return safe
    digest = hashlib.sha256(safe.encode()).hexdigest()[:_DIGEST_LENGTH]
    return f"{safe[: _LONGEST - _DIGEST_LENGTH - 1]}~{digest}"


def _percent_encoded(character: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in character[0].encode())


def _subscripts(over: Rows, period: Period) -> list[Names | Ints]:
    """Returns each subscript of a set, by member. It is None for a member that has no such subscript."""
    facility_names = period.registry.facilities.name
    class_names = np.append(period.registry.class_names, np.array([None]))  # -1 is no class
    match over:
        case Blocks():
            return [facility_names[over.facility], class_names[over.reserve_class], over.block]
        case Tranches():
            return [class_names[over.reserve_class], over.block]
        case Segments():
            return [period.network.lines.name[over.line], ranks_within(np.bincount(over.line)) + 1]
        case Placements():  # no line or facility may have a unit's name
            has_unit = over.unit.astype(bool)
            node = np.where(has_unit, np.array(None), period.registry.nodes.name[over.node])
            return [np.where(has_unit, over.unit, facility_names[over.facility]), node]
        case GroupBlocks():
            return [over.name, class_names[over.reserve_class], over.block]
        case ClassMembers():
            return [over.name, class_names[over.reserve_class]]
        case Members():
            return [over.name]
    raise TypeError(f"the members of {type(over).__name__} have no names")
