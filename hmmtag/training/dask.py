"""The E-step on a Dask cluster. Shards are sent once; then only parameters and counts travel."""

import asyncio
import contextlib
import json
import logging
import pickle
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError

from .e_step import Sharded, ShardResult, Task

log = logging.getLogger("hmmtag")

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
ANSWER_SECONDS = 10
_SLOWEST_LINK = 1e6  # bytes a second
_RETRIES = 5


@lru_cache(1)
def _unpickled(task: bytes) -> Task:
    """A worker runs the same task on each of its shards."""
    return pickle.loads(task)  # type: ignore[no-any-return]


def _run(task: bytes, shard: bytes) -> bytes:
    """Bytes in and out, because Dask would take our tuples apart. A shard meets few words, so zeros stay behind."""
    part = _unpickled(task)(pickle.loads(shard))
    emissions = part.statistics.emissions if part.statistics else np.zeros(0)
    nonzero = np.flatnonzero(emissions).astype(np.int32)
    sent = part._replace(statistics=part.statistics and part.statistics._replace(emissions=emissions[nonzero]))
    return pickle.dumps((sent, len(emissions), nonzero), 4)


def _received(result: bytes) -> ShardResult:
    sent, size, nonzero = pickle.loads(result)
    part: ShardResult = sent
    if part.statistics is None:
        return part
    emissions = np.zeros(size)
    emissions[nonzero] = part.statistics.emissions
    return part._replace(statistics=part.statistics._replace(emissions=emissions))


@contextlib.contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    """The cluster, once it has a worker that runs this version of hmmtag."""
    try:
        import distributed
    except ImportError:
        raise HmmtagError('--scheduler needs the dask extra; in the hmmtag folder, run pip install ".[dask]"') from None
    # Dask logs a traceback for each fault that is also raised, and reported, here.
    noise = logging.getLogger("distributed")
    level = noise.level
    noise.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of other versions, which are checked below
            client = _client(distributed, address)
        with client:
            _await_worker(client, address)
            log.info(f"{address}: {plural(_check_workers(client, address), 'worker')}")
            yield Cluster(client, address)
    finally:
        noise.setLevel(level)


def _client(distributed: Any, address: str) -> Any:
    """`address` may also name the file that `dask scheduler --scheduler-file` wrote."""
    target = address
    if "://" not in address and (address.endswith(".json") or Path(address).is_file()):
        try:
            target = json.loads(Path(address).read_bytes())["address"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = f"cannot read: {error.strerror}" if isinstance(error, OSError) else "is not a Dask scheduler file"
            raise HmmtagError(f"{address}: {cause}") from None
    if str(target).startswith(("tls://", "wss://")) and not distributed.Security().tls_ca_file:
        raise HmmtagError(f"{address}: TLS needs certificates; name them under distributed.comm.tls in Dask's settings")
    try:
        return distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except Exception as error:  # Dask's time-outs, bad addresses and bad certificates share no other base
        raise HmmtagError(
            f"{address}: no Dask scheduler answers there ({error}); start one with `dask scheduler`"
        ) from None


def _ask(client: Any, address: str, worker: str, question: Callable[[], Any]) -> Any:
    """A worker's answer, or its error. A busy one answers; a frozen one would keep Dask waiting for minutes."""
    try:
        asking = partial(client.run, question, workers=[worker], on_error="return", asynchronous=True)
        return client.sync(lambda: asyncio.wait_for(asking(), ANSWER_SECONDS)).get(worker)
    except (TimeoutError, asyncio.TimeoutError):
        raise HmmtagError(f"{address}: the worker {worker} does not answer; restart it or stop it") from None


def _check_workers(client: Any, address: str) -> int:
    # A lambda travels by value, so it also runs on a worker that lacks hmmtag.
    versions = lambda: {  # noqa: E731
        "hmmtag": __import__("hmmtag").__version__,
        "Python": "{}.{}".format(*__import__("sys").version_info),
        "numpy": __import__("numpy").__version__.partition(".")[0],
        "distributed": __import__("distributed").__version__,
    }
    ours, workers = versions(), list(client.nthreads())  # type: ignore[no-untyped-call]
    for worker in workers:
        theirs = _ask(client, address, worker, versions)
        if theirs != ours and theirs is not None and not isinstance(theirs, OSError):  # it may just have left
            found = (
                ", ".join(f"{n} {v}" for n, v in theirs.items() if ours[n] != v)
                if isinstance(theirs, dict)
                else repr(theirs)
            )
            needed = ", ".join(f"{name} {version}" for name, version in ours.items())
            raise HmmtagError(f"{address}: the worker {worker} needs {needed}, but gave: {found:.200}")
    return len(workers)


def _await_worker(client: Any, address: str) -> None:
    try:
        if not client.nthreads():
            log.info(f"{address}: waiting for a worker")
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except Exception:  # Dask's time-outs and broken connections share no other base
        raise HmmtagError(
            f"{address}: the scheduler has gone, or has no worker; start one with `dask worker {address}`"
        ) from None


class Cluster(NamedTuple):
    client: Any
    address: str

    def workers_for(self, corpus: Sharded) -> "DaskWorkers":
        return DaskWorkers(self.client, self.address, corpus)


class DaskWorkers:
    def __init__(self, client: Any, address: str, corpus: Sharded) -> None:
        self._client, self._address, self.corpus = client, address, corpus
        self._shards: dict[int, Any] = {}

    def run(self, task: Task) -> Iterator[ShardResult]:
        """A worker that dies takes its shards and results with it, so those are sent and run again."""
        payload = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        done, failures = 0, 0
        while done < self.corpus.shard_count:
            try:
                futures = self._submit(payload, range(done, self.corpus.shard_count))
                while futures:
                    yield _received(self._result(futures.pop(0)))
                    done += 1
            except HmmtagError:
                raise
            except Exception as error:  # a lost worker surfaces as any of half a dozen types
                failures += 1
                if failures > _RETRIES:
                    raise HmmtagError(f"{self._address}: the cluster keeps failing: {error!r:.300}") from None
                log.warning(f"{self._address}: lost work on the cluster; running it again")
                _await_worker(self._client, self._address)

    def _result(self, future: Any) -> bytes:
        while True:
            try:
                return future.result(timeout=ANSWER_SECONDS)  # type: ignore[no-any-return]
            except (TimeoutError, asyncio.TimeoutError):
                _check_workers(self._client, self._address)
                _await_worker(self._client, self._address)
            except (ImportError, AttributeError, TypeError, MemoryError, pickle.PickleError) as error:
                raise HmmtagError(f"{self._address}: a worker cannot run this hmmtag's work: {error!r:.300}") from None

    def _scatter(self, data: bytes, workers: list[str] | None) -> Any:
        client, patience = self._client, ANSWER_SECONDS + len(data) / _SLOWEST_LINK
        try:
            return client.sync(
                lambda: asyncio.wait_for(client.scatter(data, workers, hash=False, asynchronous=True), patience)
            )
        except (TimeoutError, asyncio.TimeoutError):
            _check_workers(client, self._address)
            raise

    def _submit(self, payload: bytes, indices: range) -> list[Any]:
        client = self._client
        workers = sorted(client.nthreads())
        for index in indices:
            if index not in self._shards or self._shards[index].status != "finished":
                data = pickle.dumps(self.corpus.shard(index), pickle.HIGHEST_PROTOCOL)
                self._shards[index] = self._scatter(data, [workers[index % len(workers)]])
        holders = client.who_has([self._shards[index] for index in indices])
        task = self._scatter(payload, None)
        return [
            # Naming the worker brings the task to the shard, rather than the shard to the task.
            client.submit(
                _run,
                task,
                shard,
                pure=False,
                workers=list(holders[shard.key]) or None,
                allow_other_workers=True,
            )
            for shard in (self._shards[index] for index in indices)
        ]
