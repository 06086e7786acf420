"""A real scheduler and worker processes, on loopback."""

import contextlib
import json
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from helpers import SAMPLES, run, write

import hmmtag
from hmmtag.training import dask as dask_workers
from hmmtag.training.words.inputs.corpus import Corpus

LEXICON = SAMPLES / "lexicon.tsv"


@pytest.fixture
def raw():
    return write("raw.txt", (SAMPLES / "raw.txt").read_text() * 80)


@contextlib.contextmanager
def daemon(module, *arguments):
    command = [
        sys.executable,
        "-m",
        f"distributed.cli.{module}",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with subprocess.Popen([*command, *arguments], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    record = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with daemon("dask_scheduler", "--port", "0", "--scheduler-file", str(record)) as scheduler:
        while not record.exists() or not record.read_text().strip().endswith("}"):
            assert scheduler.poll() is None
            time.sleep(0.05)
        yield json.loads(record.read_text())["address"]


@pytest.fixture
def workers(address):
    from distributed import Client

    options = address, "--nthreads", "1", "--no-nanny"
    with (
        daemon("dask_worker", *options) as first,
        daemon("dask_worker", *options) as second,
        Client(address, set_as_default=False) as client,
    ):
        while len(pids := client.run(lambda: __import__("os").getpid(), on_error="ignore")) < 2 or set(
            pids.values()
        ) != {first.pid, second.pid}:
            assert first.poll() is None and second.poll() is None
            time.sleep(0.1)
        yield first, second


def test_a_cluster_gives_the_same_bytes_and_gets_each_shard_once(address, workers, raw, monkeypatch):
    for options in ([], ["--textbook", "--order", 2, "--iterations", 3]):
        run("train-em", raw, "--lexicon", LEXICON, *options, "-o", "local.json")
        run("train-em", raw, "--lexicon", LEXICON, *options, "--scheduler", address)
        assert Path("model.json").read_bytes() == Path("local.json").read_bytes()
    sent, shard = [], Corpus.shard
    monkeypatch.setattr(Corpus, "shard", lambda corpus, index: sent.append(index) or shard(corpus, index))
    hmmtag.train_em(raw, lexicon=LEXICON, scheduler=address)
    assert sent == [0, 1, 2, 3]


def test_a_cluster_trains_the_same_model_of_measurements(address, workers):
    options = "train-em", SAMPLES / "activity.csv", "--measure", "pulse,steps", "--states", 3, "--iterations", 3
    assert run(*options, "-o", "-", "--scheduler", address) == run(*options, "-o", "-")


@pytest.mark.parametrize("delay", [0, 0.03], ids=["between iterations", "during one"])
def test_a_worker_that_dies_mid_run_costs_nothing(address, workers, raw, delay):
    def kill_one(line):
        if line["iteration"] == 2:
            killer = threading.Timer(delay, workers[0].kill)
            killer.start()
            if not delay:
                workers[0].wait()

    hmmtag.train_em(raw, lexicon=LEXICON, scheduler=address, progress=kill_one).save("model.json")
    hmmtag.train_em(raw, lexicon=LEXICON).save("local.json")
    assert workers[0].wait(10) == -9
    assert Path("model.json").read_bytes() == Path("local.json").read_bytes()


def test_losing_every_worker_leaves_a_checkpoint(address, workers, raw, monkeypatch):
    monkeypatch.setattr(dask_workers, "WORKER_SECONDS", 1)
    with pytest.raises(hmmtag.HmmtagError, match="no worker"):
        hmmtag.train_em(
            raw, lexicon=LEXICON, scheduler=address, checkpoint="state", progress=lambda _: [w.kill() for w in workers]
        )
    assert hmmtag.load("state").tags


def test_a_scheduler_that_is_not_there(raw, monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(hmmtag.HmmtagError, match="no Dask scheduler answers"):
            hmmtag.train_em(raw, lexicon=LEXICON, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_scheduler_file_names_the_scheduler(address, workers, raw):
    assert hmmtag.train_em(
        raw, lexicon=LEXICON, iterations=1, scheduler=write("s.json", f'{{"address": "{address}"}}')
    ).tags


@pytest.mark.parametrize(
    ("scheduler", "message"), [("tls://127.0.0.1:1", "TLS needs certificates"), ("none.json", "cannot read")]
)
def test_an_address_that_cannot_work_is_refused_at_once(raw, scheduler, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        hmmtag.train_em(raw, lexicon=LEXICON, scheduler=scheduler)


def test_a_worker_of_another_version_is_named(address, workers, raw):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        client.run(lambda: setattr(__import__("numpy"), "__version__", "0.9"))
    with pytest.raises(hmmtag.HmmtagError, match=r"the worker tcp://.* but gave: numpy 0"):
        hmmtag.train_em(raw, lexicon=LEXICON, scheduler=address)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="Windows cannot freeze a process")
@pytest.mark.parametrize("when", ["before", "during"])
def test_a_frozen_worker_is_named(address, workers, raw, monkeypatch, when):
    def freeze(_=None):
        workers[0].send_signal(signal.SIGSTOP)
        monkeypatch.setattr(dask_workers, "ANSWER_SECONDS", 1)

    if when == "before":
        freeze()
    with pytest.raises(hmmtag.HmmtagError, match="does not answer"):
        hmmtag.train_em(raw, lexicon=LEXICON, scheduler=address, progress=freeze)
