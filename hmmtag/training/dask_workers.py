"""The E-step on a Dask cluster. Shards are sent once; then only parameters and counts travel."""

import contextlib
import logging
import pickle
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import hmmtag
from hmmtag.errors import HmmtagError
from hmmtag.text import plural

from .corpus import Corpus, Shard
from .expectation import Job, Partial

log = logging.getLogger("hmmtag")

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
_RETRIES = 5


@lru_cache(1)
def _unpickled(job: bytes) -> Job:
    """A worker runs the same job on each of its shards."""
    return pickle.loads(job)  # type: ignore[no-any-return]


def _run(job: bytes, shard: bytes) -> bytes:
    """Bytes in and out, because Dask would take our tuples apart. A shard meets few words, so zeros stay behind."""
    part = _unpickled(job)(Shard(*pickle.loads(shard)))
    counts = np.zeros(0) if part.candidates is None else part.candidates
    met = np.flatnonzero(counts).astype(np.int32)
    return pickle.dumps((part._replace(candidates=None), len(counts), met, counts[met]), 4)


def _received(result: bytes) -> Partial:
    sent, size, met, values = pickle.loads(result)
    part: Partial = sent
    counts = np.zeros(size)
    counts[met] = values
    return part._replace(candidates=counts) if size else part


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
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise HmmtagError(
                f"{address}: no Dask scheduler answers there ({error}); start one with `dask scheduler`"
            ) from None
        with client:
            _await_worker(client, address)
            # A lambda travels by value, so it also runs on a worker that lacks hmmtag.
            versions = client.run(lambda: __import__("hmmtag").__version__, on_error="return")
            for worker, version in versions.items():
                if isinstance(version, ImportError) or (isinstance(version, str) and version != hmmtag.__version__):
                    raise HmmtagError(
                        f"{address}: the worker {worker} needs hmmtag {hmmtag.__version__} installed, not: {version}"
                    )
            log.info(f"{address}: {plural(len(versions), 'worker')}")
            yield Cluster(client, address)
    finally:
        noise.setLevel(level)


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

    def workers_for(self, corpus: Corpus) -> "DaskWorkers":
        return DaskWorkers(self.client, self.address, corpus)


class DaskWorkers:
    def __init__(self, client: Any, address: str, corpus: Corpus) -> None:
        self._client, self._address, self.corpus = client, address, corpus
        self._shards: dict[int, Any] = {}

    def run(self, job: Job) -> Iterator[Partial]:
        """A worker that dies takes its shards and results with it, so those are sent and run again."""
        payload = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        done, failures = 0, 0
        while done < self.corpus.shard_count:
            try:
                futures = self._submit(payload, range(done, self.corpus.shard_count))
                while futures:
                    yield _received(futures.pop(0).result())
                    done += 1
            except HmmtagError:
                raise
            except Exception as error:  # a lost worker surfaces as any of half a dozen types
                failures += 1
                if failures > _RETRIES:
                    raise HmmtagError(f"{self._address}: the cluster keeps failing: {error!r:.300}") from None
                log.warning(f"{self._address}: lost work on the cluster; running it again")
                _await_worker(self._client, self._address)

    def _submit(self, payload: bytes, indices: range) -> list[Any]:
        client = self._client
        workers = sorted(client.nthreads())
        for index in indices:
            if index not in self._shards or self._shards[index].status != "finished":
                data = pickle.dumps(tuple(self.corpus.shard(index)), pickle.HIGHEST_PROTOCOL)
                self._shards[index] = client.scatter(data, workers=[workers[index % len(workers)]], hash=False)
        holders = client.who_has([self._shards[index] for index in indices])
        job = client.scatter(payload, hash=False)
        return [
            # Naming the worker brings the job to the shard, rather than the shard to the job.
            client.submit(
                _run,
                job,
                shard,
                pure=False,
                workers=list(holders[shard.key]) or None,
                allow_other_workers=True,
            )
            for shard in (self._shards[index] for index in indices)
        ]
