"""One task on one worker, from sending it to fetching its reply."""

import asyncio
from typing import Any

from lagrangian._dask.cluster import new_key
from lagrangian._dask.share import Order, Parcel, Reply, serve

# A larger parcel is scattered, because the scheduler keeps and warns of what a task embeds.
LARGEST_EMBEDDED = 1_000_000


class Visit:
    """A task that is pinned to `worker`, so that no other can steal it and fetch its data.

    All that touches Dask runs on the client's event loop, where Ctrl-C cannot cut it short. The
    calling thread waits on `outcome`, which gives the reply, or the exception that Dask raised.
    """

    def __init__(
        self,
        client: Any,
        worker: str,
        share: Any,
        order: Order,
        parcel: Parcel,
        sources: dict[int, list[Any]],
    ) -> None:
        self.worker, self.indices = worker, list(order.arguments)
        self._client = client
        self._futures: list[Any] = []
        self._task: Any = None
        self._ended = False
        self.outcome = asyncio.run_coroutine_threadsafe(
            self._run(share, order, parcel, sources), client.loop.asyncio_loop
        )

    async def _run(
        self, share: Any, order: Order, parcel: Parcel, sources: dict[int, list[Any]]
    ) -> Reply | Exception:
        client, where = self._client, [self.worker]
        try:
            if sum(map(len, parcel.pickles.values())) > LARGEST_EMBEDDED:
                parcel = await client.scatter(parcel, workers=where, hash=False)
                self._futures.append(parcel)
            if self._ended:
                self._release()
                return Reply()
            self._task = client.submit(
                serve, share, order, parcel, sources, key=new_key("round"), workers=where
            )
            self._futures.append(self._task)
            reply: Reply = await self._task
        except Exception as error:
            return error
        return reply

    @property
    def computed(self) -> bool:
        """Whether the task has run, so that only its reply is still on the way."""
        return self._task is not None and self._task.status == "finished"

    def end(self) -> None:
        """Cancel the task if it is outstanding, and free what it has left on the cluster."""
        self._client.loop.add_callback(self._release)

    def _release(self) -> None:
        self._ended = True
        while self._futures:
            self._futures.pop().release()
