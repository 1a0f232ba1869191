from typing import TypedDict

from ._arguments import Goal, Units

class Cleaned(TypedDict):
    changed: list[tuple[int, bytes]]
    emptied: list[int]
    vertices_snapped: int
    furthest: float
    gaps_closed: int
    overlaps_removed: int
    made_valid: int
    gaps_left: int
    overlaps_left: int

class Checked(TypedDict):
    kinds: list[str]
    faults: list[tuple[str, tuple[float, float], list[int]]]
    deviation: float | None

def simplify(wkb: list[bytes | None], units: Units, goal: Goal, control: bytes) -> tuple[list[bytes | None], int]: ...
def clean(wkb: list[bytes | None], units: Units, snap: float, removes_all_overlaps: bool) -> Cleaned: ...
def check(
    wkb: list[bytes | None], simplified: list[bytes | None] | None, units: Units, epsilon: float | None, control: bytes
) -> Checked: ...
