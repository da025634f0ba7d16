"""A worker's side of a solve: the members that it keeps, and the task that it runs each round."""

import contextlib
import pickle
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
from distributed import get_worker


class Share:
    """What one worker has built from its data, by index.

    Dask pickles an object to spill it or to move it. A share then comes back empty, and is built
    again from its sources, so that neither data nor factors travel with it.
    """

    def __init__(self) -> None:
        self.members: dict[int, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Share, ()


@dataclass
class Order:
    """One round for one worker: `work(member, argument)` for each index of `arguments`."""

    build: Callable[..., Any]
    work: Callable[[Any, Any], Any]
    arguments: dict[int, Any]
    summed: bool
    threads: int | None


@dataclass
class Parcel:
    """What the caller holds of each member, pickled apart so that a failure can be named."""

    pickles: dict[int, bytes]


class MemberError(Exception):
    """What a member raised, in a form that always reaches the caller."""

    def __init__(self, index: int, pickled: bytes, summary: str, trace: str) -> None:
        super().__init__(index, pickled, summary, trace)
        self.index, self.pickled, self.summary, self.trace = index, pickled, summary, trace

    @classmethod
    def of(cls, index: int, error: Exception) -> "MemberError":
        pickled = b""
        with contextlib.suppress(Exception):
            pickled = cloudpickle.dumps(error)
        trace = "".join(traceback.format_exception(error))
        return cls(index, pickled, f"{type(error).__name__}: {error}", trace)

    def original(self) -> Exception:
        """The exception itself, or a stand-in if it does not survive pickling."""
        try:
            error: Exception = pickle.loads(self.pickled)
        except Exception:
            error = RuntimeError(self.summary)
        error.add_note(f"On the worker:\n{self.trace.rstrip()}")
        return error


@dataclass
class Reply:
    """The members' answers in order, or their sum. Both fields are None if the share was empty."""

    value: Any = None
    failure: MemberError | None = None


def add_up(terms: Iterable[Any]) -> Any:
    """The sum of one or more arrays, none of which is written to."""
    remaining = iter(terms)
    total = next(remaining).copy()
    for term in remaining:
        total += term
    return total


def _each(step: Callable[[int], Any], indices: list[int], threads: int) -> Iterator[Any]:
    """`step` for each index, in order. Dask cannot stop a running task, so this one looks."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def guarded(index: int) -> Any:
        try:
            if task.state == "cancelled":
                raise RuntimeError("the solve has ended")
            return step(index)
        except Exception as error:
            raise MemberError.of(index, error) from None

    if min(threads, len(indices)) == 1:
        yield from map(guarded, indices)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(guarded, indices)


def serve(share: Share, order: Order, parcel: Parcel, sources: dict[int, list[Any]]) -> Reply:
    """Build the members whose sources came along, and have all that the order names do its work.

    Members run side by side on the worker's threads only if each says that it is `threadsafe`.
    """
    members, indices = share.members, list(order.arguments)
    if any(index not in members and index not in sources for index in indices):
        return Reply()

    def build(index: int) -> None:
        members[index] = order.build(pickle.loads(parcel.pickles[index]), *sources[index])

    def work(index: int) -> Any:
        return order.work(members[index], order.arguments[index])

    available = get_worker().state.nthreads
    threads = min(available, order.threads or available)
    try:
        if sources:
            list(_each(build, list(sources), threads))
        if not all(getattr(members[index], "threadsafe", False) for index in indices):
            threads = 1
        answers = _each(work, indices, threads)
        return Reply(add_up(answers) if order.summed else list(answers))
    except MemberError as failure:
        return Reply(failure=MemberError(*failure.args))  # without the frames, which hold the data
