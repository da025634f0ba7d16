"""The version of the format in which objects are pickled and copied.

A stored state is a dictionary of plain data, with the key "format". A release that changes what
one holds raises `FORMAT`, and brings older states up to date in `unpack`.
"""

import pickle
from dataclasses import fields
from typing import Any

FORMAT = 1


def pack(**state: Any) -> dict[str, Any]:
    """The state to be stored."""
    return {"format": FORMAT, **state}


def unpack(stored: dict[str, Any], kind: type) -> dict[str, Any]:
    """A stored state, as this release's objects expect it."""
    state = dict(stored)
    version = state.pop("format", None)
    if not isinstance(version, int) or version < 1:
        raise pickle.UnpicklingError(f"this stored {kind.__name__} has no valid format version")
    if version > FORMAT:
        raise pickle.UnpicklingError(
            f"this {kind.__name__} was stored in format {version} by a newer version of "
            f"lagrangian; this one reads up to format {FORMAT}. Upgrade lagrangian to load it"
        )
    return state


class Record:
    """A dataclass that is stored field by field, by name."""

    __slots__ = ()

    def __getstate__(self) -> dict[str, Any]:
        names = (field.name for field in fields(self))  # type: ignore[arg-type]
        return pack(**{name: getattr(self, name) for name in names})

    def __setstate__(self, stored: dict[str, Any]) -> None:
        for name, value in unpack(stored, type(self)).items():
            setattr(self, name, value)


def restore_matrix(stored: dict[str, Any]) -> Any:
    """A matrix from the plain arrays that the core stores it in: dense or compressed, by rows."""
    if "indptr" not in stored:
        return stored["values"].reshape(stored["shape"])
    from scipy.sparse import csr_array

    return csr_array((stored["values"], stored["indices"], stored["indptr"]), shape=stored["shape"])
