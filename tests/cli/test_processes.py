"""Real processes: pipes, signals and full devices."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import PROGRAM, SAMPLES, TOY_COLUMNS, TOY_CONLLU, TOY_TEXT, attempt, refusal, run, write

import hmmtag

resource = pytest.importorskip("resource")
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}


def answer(stream):
    assert select.select([stream], [], [], 60)[0], "no answer while stdin is open"
    return stream.read(1 << 16).decode()


@pytest.mark.parametrize(
    ("arguments", "question", "wanted"),
    [
        (["tag"], "they fish\n", "they/P fish/V\n"),
        (["tag"], "they\r", "they/P\n"),
        (["tag", "--threads", "1"], "they\nfish\n\n", "they\tP\nfish\tV\n\n"),
        (["tag"], TOY_CONLLU.split("\n\n")[2] + "\n\n", TOY_CONLLU.split("\n\n")[2] + "\n\n"),
        (["tag", "--tokenize"], "they fish\n", "they/P fish/V\n"),
        (["score", "--per-sentence"], "they fish\n", "\tthey fish\n"),
    ],
)
def test_a_waiting_program_gets_each_answer(toy_model, arguments, question, wanted):
    with subprocess.Popen([*PROGRAM, *arguments], **PIPES) as process:
        for _ in range(3):
            process.stdin.write(question.encode())
            assert answer(process.stdout).endswith(wanted)
        process.stdin.close()
        assert process.wait() == 0


def test_a_writer_who_pauses_inside_a_line_does_not_cut_its_sentence(toy_model):
    with subprocess.Popen([*PROGRAM, "tag", "--tokenize"], **PIPES) as process:
        process.stdin.write(b"They fish.\n")
        assert answer(process.stdout).startswith("They/")
        process.stdin.write(b"They like a\nfi")
        time.sleep(0.2)
        assert process.communicate(b"sh.\n")[0].count(b"\n") == 1


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_closed_pipe_ends_quietly(toy_model, threads):
    write("big.txt", TOY_TEXT * 30_000)
    with subprocess.Popen([*PROGRAM, "tag", "big.txt", "-q", "--threads", threads], **PIPES) as process:
        assert process.stdout.readline().decode() == "the/D café/N opens/V\n"
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")


def test_threads_keep_the_order_of_a_long_stream(toy_model):
    text = "".join(f"they fish {n}\n" for n in range(200_000))
    output = run("tag", "--threads", 3, stdin=text)
    assert [line.split()[2].rpartition("/")[0] for line in output.splitlines()] == list(map(str, range(200_000)))


def test_memory_does_not_grow_with_the_stream(toy_model):
    def peak(lines):
        write("in.txt", "".join(f"they fish w{n} in the café\n" for n in range(lines)))
        measure = (
            "import os, subprocess, sys; _, s, u = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0); print(s, u[2])"
        )
        command = [sys.executable, "-c", measure, *PROGRAM, "tag", "in.txt", "-q", "--threads", "1", "-o", "out"]
        status, kilobytes = map(int, subprocess.check_output(command).split())
        assert (status, Path("out").read_bytes().count(b"they/P")) == (0, lines)
        return kilobytes

    assert peak(800_000) < 1.2 * peak(200_000)


@pytest.mark.parametrize("gap", [" ", "\n"])
def test_a_million_tokens_without_a_break(toy_model, gap):
    assert run("tag", stdin=f"they{gap}fish{gap}" * 500_000).count("V") >= 499_999


def test_utf8_in_any_locale(toy_model):
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run("tag", stdin="the café\n", env=env) == "the/D café/N\n"
    assert "café/N" in run("explain", "the", "café", env=env)


def on_a_terminal(*command, **environment):
    terminal, side = os.openpty()
    with subprocess.Popen(command, stderr=side, stdout=subprocess.DEVNULL, env=os.environ | environment) as process:
        shown = b""
        while select.select([terminal], [], [], 0.1)[0] or process.poll() is None:
            shown += os.read(terminal, 1 << 16) if select.select([terminal], [], [], 0)[0] else b""
    assert process.returncode == 0
    return shown.decode()


def test_a_terminal_gets_progress_bars(toy_model):
    arguments = SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv", "--textbook", "--tolerance", "1e-12"
    shown = on_a_terminal(*PROGRAM, "train-em", *arguments, "--iterations", "999", "-o", "em.json")
    assert re.search(r"\r *\d+/999 \|.{10}\| \d\d:\d\d Baum-Welch: log-likelihood -[\d,.]+", shown)
    assert set(re.findall(r"\d/(\d+) ", shown)) == {"999"} and "of at most 999 iterations" in shown
    script = "import hmmtag.cli.progress as p; p._PATIENCE = p._REFRESH = 0; import hmmtag.cli; hmmtag.cli.main()"
    command = sys.executable, "-c", script, "tag", write("big.txt", TOY_TEXT * 30_000)
    assert "%|" in on_a_terminal(*command)
    assert on_a_terminal(*command, "--quiet") == ""


def test_a_preamble_does_not_decide_the_format(toy_model):
    with subprocess.Popen([*PROGRAM, "tag"], **PIPES) as process:
        process.stdin.write(b"-DOCSTART- -X- O\n\n")
        assert not select.select([process.stdout], [], [], 1)[0]
        process.stdin.write(b"they\nfish\n\n")
        assert answer(process.stdout) == "-DOCSTART- -X- O\n\nthey\tP\nfish\tV\n\n"


def test_files_do_not_run_into_one_another(toy_model):
    assert run("tag", write("in.txt", "they\nfish"), "in.txt") == "they\tP\nfish\tV\n\nthey\tP\nfish\tV\n"


@pytest.mark.parametrize("stream", [0, 1])
def test_a_closed_standard_stream_is_reported(toy_model, stream):
    assert "it is closed" in refusal("tag", stdin="they fish\n", preexec_fn=lambda: os.close(stream))


def test_nothing_in_is_nothing_out(toy_model):
    assert run("tag", stdin="") == ""
    assert "empty.txt" in refusal("train-supervised", write("empty.txt", "\n\n"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train-supervised", "in.tsv", "-o", "missing/model.json"], "does not exist"),
        (["train-supervised", "in.tsv", "-o", "./in.tsv"], "is also an input"),
        (["train-em", "in.tsv", "--states", 2, "--log", "in.tsv"], "is also an input"),
        (["train-em", "in.tsv", "--states", 2, "--log", "model.json"], "another output"),
        (["tag", "in.tsv", "-o", "model.json"], "is also an input"),
        (["train-supervised", "in.tsv", "nowhere.tsv"], "nowhere.tsv: cannot read"),
        (["tag", "in.tsv", "nowhere.tsv", "-o", "out.txt"], "nowhere.tsv: cannot read"),
    ],
)
def test_a_failed_run_changes_no_file(toy_model, arguments, message):
    write("in.tsv", TOY_COLUMNS), write("out.txt", "earlier/A results/N")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in refusal(*arguments)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_full_disk_leaves_the_previous_model(toy_model):
    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    before = Path("model.json").read_bytes()
    assert "previous file is intact" in refusal("train-supervised", SAMPLES / "train.conllu", preexec_fn=shrink_disk)
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_output_device_is_reported(toy_model):
    assert "No space left" in refusal("tag", "-o", "/dev/full", stdin=TOY_TEXT)
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([*PROGRAM, "tag", "-q"], input=b"they fish\n", stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"stdout: cannot write: No space left on device\n")


def stopped_after(iterations, number, *arguments):
    """The rest of the progress lines would overfill the pipe, so the run cannot finish before the signal."""
    with subprocess.Popen([*PROGRAM, *map(str, arguments)], **PIPES) as process:
        seen = 0
        while seen < iterations:
            line = process.stderr.readline()
            assert line, "training ended early"
            seen += line.startswith(b"iteration")
        process.send_signal(number)
        return process.communicate()[1].decode(), process.returncode


LONG_RUN = "train-em", SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv", "--iterations", 1200, "--tolerance", 0


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_stopped_run_loses_nothing(toy_model, number, status):
    before = Path("model.json").read_bytes()
    messages, found = stopped_after(5, number, *LONG_RUN, "--log", "log")
    assert (found, Path("model.json").read_bytes()) == (status, before)
    assert "Traceback" not in messages
    if number != signal.SIGKILL:
        assert "--resume" in messages
        assert hmmtag.load("model.json.checkpoint").tag(["the"]) == [("the", "DET")]
        assert "other settings (iterations)" in refusal(*LONG_RUN, "--iterations", 9, "--resume")
    resumed = attempt(*LONG_RUN, "--log", "log", "--resume")
    assert ("resuming after" in resumed.stderr) == (number != signal.SIGKILL)
    run(*LONG_RUN, "-o", "unbroken.json", "--log", "unbroken.log")
    assert Path("model.json").read_bytes() == Path("unbroken.json").read_bytes()
    assert Path("log").read_bytes() == Path("unbroken.log").read_bytes()
    assert not Path("model.json.checkpoint").exists()


def test_a_kill_while_writing_leaves_the_previous_model(toy_model):
    before = Path("model.json").read_bytes()
    script = "import os, hmmtag.cli; os.fsync = lambda _: os.kill(os.getpid(), 9); hmmtag.cli.main()"
    done = subprocess.run([sys.executable, "-c", script, "train-supervised", SAMPLES / "train.conllu", "-q"])
    assert (done.returncode, Path("model.json").read_bytes()) == (-9, before)


def test_a_hard_kill_resumes_from_the_periodic_checkpoint():
    script = "import hmmtag.training.checkpoint as c, hmmtag.cli; c._LEAST_SECONDS = 0; hmmtag.cli.main()"
    with subprocess.Popen([sys.executable, "-c", script, *map(str, LONG_RUN)], stderr=subprocess.PIPE) as process:
        while not Path("model.json.checkpoint").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    changed = write("raw.txt", (SAMPLES / "raw.txt").read_text().replace("ferry", "boat", 1))
    assert "other inputs (corpus)" in refusal(LONG_RUN[0], changed, *LONG_RUN[2:], "--resume")
    assert "resuming after" in attempt(*LONG_RUN, "--resume").stderr
    assert Path("model.json").read_text() == run(*LONG_RUN, "-o", "-")


@pytest.mark.parametrize(
    "options",
    [
        {"lexicon": SAMPLES / "lexicon.tsv", "dev": SAMPLES / "test.conllu"},
        {"tagged": SAMPLES / "test.conllu"},
        {"states": 3, "textbook": True, "restarts": 2, "iterations": 2, "order": 2, "arc_emissions": True},
    ],
    ids=["dev", "tagged", "restarts"],
)
def test_resuming_from_any_iteration_gives_the_same_bytes(options):
    log = []
    hmmtag.train_em(SAMPLES / "raw.txt", progress=log.append, **options).save("unbroken.json")
    for stop in log:

        def interrupt(line, stop=stop):
            if line == stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            hmmtag.train_em(SAMPLES / "raw.txt", progress=interrupt, checkpoint="state", **options)
        hmmtag.train_em(SAMPLES / "raw.txt", checkpoint="state", resume=True, **options).save("resumed.json")
        assert Path("resumed.json").read_bytes() == Path("unbroken.json").read_bytes()


def test_a_thread_that_outlives_the_main_one_can_tag(toy_model):
    script = """
import threading, hmmtag
tagger = hmmtag.load("model.json")
def late():
    threading.main_thread().join()
    print(tagger.tag_sents([["they", "fish"]], threads=2), hmmtag.train_supervised([[("a", "X")]], threads=2).tags)
threading.Thread(target=late).start()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("[[('they', 'P'), ('fish', 'V')]] ('X',)\n", "")


@pytest.mark.parametrize("threads", [-1, 1.5, "2"])
def test_a_bad_number_of_threads_is_refused(toy_model, threads):
    with pytest.raises(hmmtag.HmmtagError, match="threads must be"):
        toy_model.tag_sents([["they"]], threads=threads)


BUSY = """
import hashlib, sys
from hmmtag import cli
from hmmtag.common.files import writing

def busy(*_):
    with writing("out.txt"):
        print("busy", flush=True)
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # like our loops: for long, and deaf to signals

cli._run = busy
cli.main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_compiled_loop_and_leaves_the_old_output(number):
    write("out.txt", "old")
    with subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(number)
            assert process.wait(30) == 128 + number
        finally:
            process.kill()
    assert Path("out.txt").read_text() == "old" and not list(Path().glob(".out.txt*"))


def test_a_terminal_gets_wrapped_messages_and_colour_unless_it_declines():
    command = *PROGRAM, "train-em", SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv", "--seed", "1"
    assert "\x1b[33mwarning:\x1b[0m --seed" in on_a_terminal(*command, TERM="xterm", NO_COLOR="")
    shown = on_a_terminal(*command, TERM="xterm", NO_COLOR="1")
    assert "\x1b" not in shown and re.search(r"\n    hmmtag review \S+ --sentences \d+\r\n", shown)
    assert all(len(line) < 80 for line in re.split("[\r\n]", shown) if str(SAMPLES) not in line)


def test_an_option_that_is_given_twice_is_not_dropped_in_silence():
    assert "one model" in refusal("tag", "-m", "other.json", "-m", "model.json", status=2)
    assert "only the last counts" in attempt("tag", "--threads", 1, "--threads", 2, stdin="a\n").stderr


def test_help_puts_the_usual_options_first_and_loses_none():
    from hmmtag.cli.train_em import command

    text = run("train-em", "--help")
    assert re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", text.split("Options:")[1].split("\n\n")[0]) == [
        *("--lexicon", "--tagged", "--output", "--help")
    ]
    assert all(parameter.opts[-1] in text for parameter in command.params[1:])
