"""Which columns of a table, or arrays of a file, hold the velocities and the weights."""

import re
import unicodedata
from collections.abc import Sequence

from landau_mpi.errors import InputError

COMPONENTS = ("vx", "vy", "vz")
WEIGHT = "weight"

_ROLES = {
    **{stem + axis: "v" + axis for stem in ("v", "vel", "velocity") for axis in "xyz"},
    **{axis + "velocity": "v" + axis for axis in "xyz"},
    **dict.fromkeys(("w", "wt", "wgt", "weight", "weights", "weighting"), WEIGHT),
}
# Names that cannot be weights in disguise.
_BYSTANDERS = re.compile(
    r"|unnamed\d*|(particle)?(ids?|index)|i|row|(pos|position)?[xyz]|positions?|t|time|step|"
    r"name|label|notes?|comments?"
)
_SPECIES = re.compile(r"(particle)?species(name|type|id|index)?|particletype")
# These tell species apart too, so a table in which they vary is not one species.
_LIKE_SPECIES = re.compile(r"p?type|pdg(id|code)?|charge(state)?|mass")
_UNIT = re.compile(r"[(\[](.*)[)\]]\s*$")
_PLAIN_UNITS = re.compile(r"|-|1|a\.?u\.?|m/s(ec)?|m[ .*·]?s\^?[-−]1")


def plain_name(name: str) -> str:
    """A name without its case, unit, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", unicodedata.normalize("NFKC", name))).lower()


def role_of(name: str) -> str | None:
    return _ROLES.get(plain_name(name))


def species_columns(names: Sequence[str]) -> list[int]:
    """The places in `names` of what, joined by spaces, tells each particle's species."""
    named, alike = (
        [place for place, name in enumerate(names) if pattern.fullmatch(plain_name(name))]
        for pattern in (_SPECIES, _LIKE_SPECIES)
    )
    return named[:1] or alike


def is_plain_unit(unit: str) -> bool:
    """Whether velocities in this unit can be taken as they are."""
    return bool(_PLAIN_UNITS.fullmatch(unicodedata.normalize("NFKC", unit).strip("[]() ").lower()))


def named_columns(names: Sequence[str], dimension: int, where: str) -> list[int]:
    """The places in `names` of the velocity components and then, if there is one, the weight."""
    roles = [role_of(name) for name in names]
    wanted = list(COMPONENTS[:dimension])
    for role in (*COMPONENTS, WEIGHT):
        if roles.count(role) > 1:
            raise InputError(f"{where}: {role} is given twice, among {listed(names)}")
    if missing := [role for role in wanted if role not in roles]:
        raise InputError(
            f"{where}: a {dimension}D case needs {', '.join(wanted)}, "
            f"but there is no {missing[0]} among {listed(names)}"
        )
    if dimension == 2 and "vz" in roles:
        raise InputError(
            f"{where}: there are three velocity components, but the case has dimension 2; "
            "remove vz, or set dimension = 3"
        )
    for role in wanted:
        name = names[roles.index(role)]
        unit = _UNIT.search(name)
        if unit and not is_plain_unit(unit[1]):
            raise InputError(
                f"{where}: the unit of {name!r} is not converted; "
                f"give velocities in the case's units, under the name {role}"
            )
    if WEIGHT in roles:
        wanted.append(WEIGHT)
    else:
        refuse_possible_weights([name for name in names if not role_of(name)], where)
    return [roles.index(role) for role in wanted]


def refuse_possible_weights(unused: Sequence[str], where: str) -> None:
    """Equal weights must not stand in for weights under a name that we do not know."""
    for name in unused:
        if not (_BYSTANDERS.fullmatch(plain := plain_name(name)) or _SPECIES.fullmatch(plain)):
            raise InputError(
                f"{where}: nothing is named weight, and {name!r} is not a known name; "
                "rename it weight if it holds the weights, and remove it otherwise"
            )


def unnamed_columns(count: int, dimension: int, where: str, remedy: str) -> list[int]:
    """Columns without names are the velocity and, in 3D, perhaps the weight."""
    if (count, dimension) == (3, 2):
        raise InputError(
            f"{where}: three columns in a 2D case could be vx, vy, weight or vx, vy, vz; {remedy}"
        )
    if count not in (dimension, dimension + 1):
        raise InputError(
            f"{where}: a {dimension}D case needs the columns {', '.join(COMPONENTS[:dimension])} "
            f"and perhaps weight, but there are {count}, without names; {remedy}"
        )
    return list(range(count))


def listed(names: Sequence[object], most: int = 12) -> str:
    shown = [str(name)[:40] for name in names[:most]]
    if len(names) > most:
        shown[-1] = f"… {str(names[-1])[:40]} ({len(names)} in all)"
    return ", ".join(shown) or "none"
