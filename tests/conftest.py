import os
import signal

# As the command does. With a process on each core, the threads of BLAS would only wait for one another.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from helpers import SAMPLES, TOY

import hmmtag


def pytest_configure():
    # A job that a shell starts in the background ignores Ctrl-C, and so would the commands that the tests interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)
    monkeypatch.delenv("HMMTAG_MODEL", raising=False)


@pytest.fixture
def toy_model():
    """model.json, trained on the toy corpus."""
    tagger = hmmtag.train_supervised(TOY)
    tagger.save("model.json")
    return tagger


@pytest.fixture(scope="session")
def sample_tagger():
    return hmmtag.train_supervised(SAMPLES / "train.conllu")
