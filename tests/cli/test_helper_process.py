"""Splitting prose in a second process changes no answer, whatever becomes of that process."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PROGRAM, SAMPLES, run, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is no helper")
PROSE = (SAMPLES / "prose.txt").read_text(encoding="utf-8") + "\n"


def in_a_fresh_process(script):
    """The test runner has threads, and a process with threads never forks."""
    start = "import os, signal, threading\nfrom hmmtag.engine.processes import in_helper_process\n"
    done = subprocess.run([sys.executable, "-c", start + script], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_another_process_answers_until_it_is_gone():
    assert (
        in_a_fresh_process("""
with in_helper_process(lambda text: (os.getpid(), text[::-1])) as ask:
    helper, text = ask("ab" * 2_000_000)
    print(helper != os.getpid(), text == "ba" * 2_000_000)
    os.kill(helper, signal.SIGKILL)
    print(ask("ab") == ask(text="ab") == (os.getpid(), "ba"))
print(not os.path.exists(f"/proc/{helper}"))
""")
        == ["True"] * 4
    )


def test_an_error_in_the_work_reaches_the_caller():
    assert in_a_fresh_process("""
with in_helper_process(int) as ask:
    try:
        ask("x")
    except ValueError:
        print("raised", ask("7"))
""") == ["raised", "7"]


def test_a_process_with_threads_does_not_fork():
    assert in_a_fresh_process("""
threading.Thread(target=threading.Event().wait, daemon=True).start()
with in_helper_process(os.getpid) as ask:
    print(ask() == os.getpid())
""") == ["True"]


@pytest.mark.parametrize("layout", ["conllu", "jsonl"])
def test_long_prose_gives_the_same_bytes_on_any_threads(sample_tagger, layout):
    sample_tagger.save("model.json")
    write("long.txt", PROSE * (1_200_000 // len(PROSE)))
    for threads in "13":
        run("tag", "long.txt", "--tokenize", "--output-format", layout, "--threads", threads, "-o", threads)
    one, three = (Path(name).read_bytes() for name in "13")
    assert len(one) > 1_200_000 and hash(one) == hash(three)  # a diff of megabytes would never finish


def test_the_output_ends_when_the_command_is_killed(sample_tagger):
    sample_tagger.save("model.json")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*PROGRAM, "tag", "--tokenize", "--threads", "2", "-q"], **pipes) as process:
        process.stdin.write(b"It rains.\n")
        process.stdin.flush()
        assert process.stdout.readline().startswith(b"It/")
        os.kill(process.pid, signal.SIGKILL)
        assert process.communicate(timeout=30) == (b"", b"")  # a helper that lived on would hold stderr open
