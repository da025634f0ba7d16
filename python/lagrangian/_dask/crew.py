"""Members that live on the workers, and rounds of work that outlast a worker's death.

A member is built where its data lies, and kept in that worker's `Share`. A round is one task for
each worker, which depends on the share alone, so Dask has no reason to move data. The sources
stay ordinary futures, which Dask computes again if they are lost; their members then follow them.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped]
import dask

from lagrangian._dask.cluster import Cluster, new_key
from lagrangian._dask.share import Order, Parcel, Reply, Share, add_up
from lagrangian._dask.visit import Visit

WATCH = 0.2  # seconds between looks for dead workers; most rounds end before the first
GLANCE = 0.005  # seconds between looks at futures that are being computed, which cost no message
MOST_NAMED = 4  # members that an error lists


class Part(NamedTuple):
    """A member is `build(local, *results of futures)`, on a worker that has the first future."""

    name: str
    local: Any
    futures: Sequence[Any] = ()


def named(name: str, error: BaseException) -> Exception:
    """An exception whose message begins with `name`, of the type of `error` if that allows it."""
    message = str(error) if str(error).startswith(name) else f"{name}: {error}"
    try:
        renamed = type(error)(message)
        if isinstance(renamed, Exception) and name in str(renamed):
            return renamed
    except Exception:  # Its constructor takes other arguments.
        pass
    return RuntimeError(f"{name}: {type(error).__name__}: {error}")


class Crew:
    """The members of one solve. Leaving the `with` block frees all that they hold.

    A round raises `TimeUpError` once the time limit has passed.
    """

    def __init__(
        self,
        cluster: Cluster,
        parts: list[Part],
        build: Callable[..., Any],
        threads: int | None = None,
    ) -> None:
        for part in parts:
            if any(future.client is not cluster.client for future in part.futures):
                raise ValueError(f"{part.name} belongs to another client")
        self._cluster, self._parts, self._build, self._threads = cluster, parts, build, threads
        self._homes: dict[int, str] = {}
        self._built: set[int] = set()
        self._shares: dict[str, Any] = {}
        self._visits: list[Visit] = []

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        self._end_visits()
        while self._shares:
            self._shares.popitem()[1].release()

    def each(self, work: Callable[[Any, Any], Any], arguments: Iterable[Any] = ()) -> list[Any]:
        """`work(member, argument)` for each member and its own argument, or None."""
        answers: list[Any] = [None] * len(self._parts)
        for indices, values in self._round(work, list(arguments) or answers.copy(), False):
            for index, value in zip(indices, values, strict=True):
                answers[index] = value
        return answers

    def total(self, work: Callable[[Any, Any], Any], argument: Any) -> Any:
        """The sum of `work(member, argument)`, of which each worker sends its own part."""
        replies = self._round(work, [argument] * len(self._parts), True)
        return add_up(value for _, value in sorted(replies, key=lambda reply: reply[0]))

    def _round(
        self, work: Callable[[Any, Any], Any], arguments: list[Any], summed: bool
    ) -> list[tuple[list[int], Any]]:
        """The indices and the value of each reply. No member that has answered is asked again."""
        replies = []
        unanswered = set(range(len(self._parts)))
        failures: Counter[int] = Counter()
        try:
            while unanswered:
                self._cluster.time_left(0)
                self._cluster.require_connection()
                groups = self._place(sorted(unanswered))
                for worker, indices in groups.items():
                    own = {index: arguments[index] for index in indices}
                    self._send(worker, Order(self._build, work, own, summed, self._threads))
                # Only now: the client pauses after each message, and the new tasks would wait.
                self._end_visits(keep=len(groups))
                for visit, outcome in self._outcomes():
                    if isinstance(outcome, Exception):
                        self._recover(visit, outcome, failures)
                    elif outcome.failure is not None:
                        error = outcome.failure.original()
                        raise named(self._parts[outcome.failure.index].name, error) from error
                    elif outcome.value is None:  # Dask has spilled the share.
                        self._built.difference_update(visit.indices)
                    else:
                        self._built.update(visit.indices)
                        unanswered.difference_update(visit.indices)
                        replies.append((visit.indices, outcome.value))
        finally:
            if unanswered:
                self._end_visits()
        return replies

    def _place(self, indices: list[int]) -> dict[str, list[int]]:
        """These members by worker, once the sources of all that are yet to be built exist."""
        self._cluster.note_progress()
        waiting = [index for index in indices if index not in self._built]
        while waiting:
            unready = [index for index in waiting if not self._ready(self._parts[index])]
            waiting = waiting if unready else self._house(waiting)
            if waiting:
                time.sleep(self._cluster.time_left(GLANCE if unready else WATCH))
                self._cluster.require_progress(self._names(unready or waiting))
        groups = defaultdict(list)
        for index in indices:
            groups[self._homes[index]].append(index)
        return groups

    @staticmethod
    def _ready(part: Part) -> bool:
        for future in part.futures:
            if future.status == "error":
                error = future.exception()
                raise named(part.name, error) from error.with_traceback(future.traceback())
            if future.status == "cancelled":
                raise RuntimeError(
                    f"{part.name} is lost for good, or was cancelled. Dask cannot compute again "
                    "what was scattered to a worker that has died"
                )
        return all(future.status == "finished" for future in part.futures)

    def _house(self, indices: list[int]) -> list[int]:
        """Give each member the least loaded worker that has its data. Return those left over."""
        keys = [future.key for index in indices for future in self._parts[index].futures]
        holders = self._cluster.ask("who_has", keys=keys) if keys else {}
        running = self._cluster.ask("ncores_running")
        for index in indices:
            self._homes.pop(index, None)
        load = Counter(self._homes.values())
        for index in sorted(indices, key=lambda index: not self._parts[index].futures):
            places = [holders[future.key] for future in self._parts[index].futures] or [running]
            if all(places):
                home = min(
                    places[0], key=lambda w: (w not in running, load[w] / running.get(w, 1), w)
                )
                self._homes[index] = home
                load[home] += 1
        return [index for index in indices if index not in self._homes]

    def _send(self, worker: str, order: Order) -> None:
        client = self._cluster.client
        pickles, sources = {}, {}
        for index in order.arguments:
            if index not in self._built:
                part = self._parts[index]
                sources[index] = list(part.futures)
                try:
                    pickles[index] = cloudpickle.dumps(part.local)
                except Exception as error:
                    raise TypeError(f"{part.name} cannot be sent to a worker: {error}") from error
        if worker not in self._shares:
            self._shares[worker] = client.submit(Share, key=new_key("share"), workers=[worker])
        share = self._shares[worker]
        self._visits.append(Visit(client, worker, share, order, Parcel(pickles), sources))

    def _outcomes(self) -> Iterator[tuple[Visit, Reply | Exception]]:
        """Each visit as it ends. Dask would keep one waiting for ever for its dead worker."""
        cluster = self._cluster
        pending = {visit.outcome: visit for visit in self._visits}
        while pending:
            done, _ = wait(pending, cluster.time_left(WATCH), FIRST_COMPLETED)
            for outcome in done:
                yield pending.pop(outcome), outcome.result()
            if done or any(visit.computed for visit in pending.values()):
                cluster.note_progress()
            if done:
                continue
            alive = cluster.ask("ncores")
            for outcome, visit in list(pending.items()):
                if visit.worker not in alive and not outcome.done():
                    yield pending.pop(outcome), ConnectionError(f"{visit.worker} has died")
            if pending:
                indices = sorted(index for visit in pending.values() for index in visit.indices)
                cluster.require_progress(self._names(indices))

    def _recover(self, visit: Visit, error: Exception, failures: Counter[int]) -> None:
        """Give up a worker's share, so that its members are placed and built anew."""
        visit.end()
        self._shares.pop(visit.worker).release()
        self._built -= {index for index, home in self._homes.items() if home == visit.worker}
        failures.update(visit.indices)
        allowed = dask.config.get("distributed.scheduler.allowed-failures")
        if culprits := [index for index in visit.indices if failures[index] > allowed]:
            raise RuntimeError(
                f"{self._names(culprits)}: the task of one round failed {allowed + 1} times, "
                f"as if it crashes its worker or exhausts the memory. The last time: {error}"
            ) from error

    def _end_visits(self, keep: int = 0) -> None:
        while len(self._visits) > keep:
            self._visits.pop(0).end()

    def _names(self, indices: list[int]) -> str:
        names = ", ".join(self._parts[index].name for index in indices[:MOST_NAMED])
        rest = len(indices) - MOST_NAMED
        return f"{names} and {rest} more" if rest > 0 else names
