"""Feed mutated corpora, lexicons and models to the commands: `fuzz.py [SECONDS [SEED]]`.

Each case must succeed or raise HmmtagError, promptly. A failing case's files are left in the folder that is named.
"""

import base64
import faulthandler
import gzip
import json
import logging
import os
import random
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import click
from documents import FLEXTEXT, LIFT, TEI, TEI_DICTIONARY, TOOLBOX, eaf_with
from formats.test_layouts import LAYOUTS
from formats.test_streams import ANALYSED, COHORTS, TAGGED
from helpers import ICE_CREAM, ROOT, TOY_COLUMNS, TOY_CONLLU, TOY_SLASH, TOY_TEXT

from hmmtag import HmmtagError
from hmmtag.cli import program
from hmmtag.formats.corpora.layouts.table import SUFFIXES

HANG_SECONDS = 30
FIXTURES = ROOT / "tests" / "fixtures"
CORPORA = [
    TOY_COLUMNS,
    TOY_SLASH,
    TOY_TEXT,
    "# text = x\n1-2\tx" + "\t_" * 8 + "\n" + TOY_CONLLU,
    TOY_COLUMNS.replace("\t", " "),
    "title\nsentence,word,tag\n" + TOY_COLUMNS.replace("\t", ",").replace("\nt", "\n1,t"),
    "###/###\n" + TOY_COLUMNS.replace("\t", "/"),
    "Mr. Hale can't go, see http://a.b/c. \"Why?\"\nit's 3.5-4 e.g. no\n",
    "a/B-X b/I-X c/O\nb/B-X\n",
    *LAYOUTS.values(),
    *(TAGGED, ANALYSED + "[<p>\\]][[t:b]]^del/de<pr>+el<det># x/¬a\\/b<n>$\0", COHORTS) * 2,
    COHORTS + ';\t"." x\n<p>\n"<del>"\n\t"el" det @X\n\t\t"de" pr\n\n',
    *(FLEXTEXT, TEI, TOOLBOX, eaf_with({"word@A": ["Cats", "&", "fish"]})) * 2,
    ">a b\nACGT\nac\n>c\nGG\n",
    '"pulse" "steps" "id"\n"bpm" "n" ""\n'
    + "".join(f'{60 + n % 7} {n % 5} "x\n{n % 2}"\n' for n in range(30))
    + "-9999 1 a\n",
    'doc_id,text\na,"They fish.\nA ""café"" opens."\nb,They like crème\n',
    '<doc id="a 1">\n<s>\nthey\tP\n&amp;\tC\n</s>\n</doc>\n',
    "我/P 喜欢/V 鱼/N 。/S\n他们/P 吃/V 鱼/N\n",
    "我喜欢fish。他们吃3.5条鱼！\nเขาชอบกินปลา มาก\n",
    "Log\nrun;pulse;steps;state\na;60,5;1;rest\na;;2;\nb;150;NA;run\nb;140;160;run\n",
    '{"words": ["they", "fish"], "tags": ["P", "V"]}\n{"id": 1, "text": "They fish. A café opens."}\n',
    '<p n="1">\nልጁ፡በላ። we’re co\xadop\u200b 👍🏽 “km/h”\xa03. Mai\n</p>\n',
]
LEXICONS = [
    "the\tD\nfish\tN\tV\ncafé\tN\n",
    'word,tag,count\nthe,D,3\n"fish","N,V",1.5\n',
    "fish 4 N 3 V 1\nthey 2 P 2\n",
    "fish\tfish\tN\n",
    "fish×NV\nthe×D\nthey×r\n",
    "\\lx fish\n\\ps N\n\n\\lx the\n\\ps D\n",
    "fish\tN\n-s\tsfx\nre-\tpfx\nopen\tV\nthe\tD\n",
    "我\tP\n喜欢\tV\n鱼\tN\nof course\tA\n",
    "fish|N fish|V\nthe|D\n",
    "\\lx fish\n\\va fishe\n\\ps\nN; V\n\\lx fysh\n\\mn fish\n",
    LIFT,
    TEI_DICTIONARY,
]
MODELS = [
    ICE_CREAM.read_bytes(),
    *(gzip.decompress(path.read_bytes()) for path in sorted(FIXTURES.glob("v*/*.json.gz"))),
]
SPLICES = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#%,-./019;_|{[]^$<>\\\xe9\xff'),
    b"\n\n",
    b"%%",
    b"\xef\xbb\xbf",
    b"\xff\xfe",
    b"\xc2\xa0",
    b"-DOCSTART-",
    b"<s>",
    b"(",
    b")",
    b"\n# a = b\n",
    b"\xe2\x80\x8b",
    b"1e999",
]
VALUES = [None, True, -1, 0, 0.5, 1, 2**70, 1e-320, "", "x", [], [[]], ["x"], {}, {"x": 1}, {"x": {}}]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(0, 5)):
        at, size = rng.randint(0, len(data)), rng.choice([0, 0, 1, 1, 4, 30, 10_000])
        other = rng.randint(0, len(data))
        data[at : at + size] = rng.choice([b"", rng.choice(SPLICES), rng.choice(SPLICES), data[other : other + 20]])
    return bytes(data)


def saved(text, rng):
    data = mutated(text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace"), rng)
    return mutated(gzip.compress(data), rng) if rng.random() < 0.03 else data


def damaged_model(rng):
    if rng.random() < 0.15:
        return mutated(rng.choice(MODELS), rng)
    node = document = json.loads(rng.choice(MODELS))
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (node[key] and isinstance(node[key], dict | list) and rng.random() < 0.9):
            break
        node = node[key]
    if key == "base64" and (raw := bytearray(base64.b64decode(node[key]))):
        for _ in range(rng.randint(1, 3)):
            raw[rng.randrange(len(raw))] = rng.choice([0, 1, 2, 3, 127, 255])
        node[key] = base64.b64encode(raw).decode()
    elif rng.random() < 0.3:
        del node[key]
    else:
        node[key] = rng.choice(VALUES)
    return json.dumps(document).encode()


def case(rng):
    """Write one case's files, and return its command line."""
    with_model = rng.random() < 0.4
    Path("model").write_bytes(damaged_model(rng) if with_model else rng.choice(MODELS))
    Path("corpus").write_bytes(TOY_SLASH.encode() if with_model else saved(rng.choice(CORPORA), rng))
    Path("lexicon").write_bytes(saved(rng.choice(LEXICONS), rng))
    Path("clean").write_text(TOY_TEXT, encoding="utf-8")

    def maybe(*options):
        return " ".join(option for option in options if rng.random() < 0.25)

    output_format, decoder = rng.choice(list(SUFFIXES)), rng.choice(["posterior", "filter"])
    reading = maybe(
        rng.choice(
            ["--tokenize", *(f"--format {name}" for name in ("conllu", "columns", "slash", "trees", "text", "chars"))]
        ),
        rng.choice(["--skip-bad", "--tier tx@*", "--joiner ="]),
    )
    commands = [
        f"tag corpus -m model {reading} "
        + maybe(
            f"--output-format {output_format}",
            f"--decoder {decoder}",
            "--probabilities",
            "--lemmas",
            rng.choice(["--keep-readings", "--null-flush", "--confidence", "--keep-tags"]),
            "--nbest 3",
            "--predict 2",
            "--lexicon lexicon",
        ),
        f"score corpus -m model {reading} " + maybe("--json", "--per-sentence", "--from-prose"),
        f"explain ./corpus -m model {reading} " + maybe("--json"),
        "sample -m model --count 2 " + maybe("--length 3", "--length 1"),
        "inspect model " + rng.choice(["", "--json", "--word fish", "--as-lexicon", "--rules"]),
        "train-em clean --init model --iterations 3 " + maybe("--textbook", "--lexicon lexicon"),
    ]
    if not with_model:
        commands[3:] = [
            f"train-supervised corpus {reading} " + maybe("--textbook", "--lexicon lexicon", "--no-end-state"),
            f"train-em corpus --lexicon lexicon --iterations 3 {reading} "
            + maybe("--textbook", "--no-end-state", "--headwords"),
            "train-em clean --tagged corpus --iterations 3 " + maybe("--textbook", "--dev corpus", "--order 2"),
            "score corpus --predicted corpus",
            "train-em corpus --iterations 3",
            "score corpus --readings corpus -m model",
            "lexicon corpus",
            "train-supervised corpus --measure pulse,steps " + maybe("--textbook", "--covariance full", "--skip-bad"),
            "train-em corpus --measure 2,3 --states 2 --iterations 3 " + maybe("--textbook", "--covariance full"),
        ]
    return [*rng.choice(commands).split(), "-o", "output"]


def main(seconds=120, seed=0):
    folder = tempfile.mkdtemp(prefix="hmmtag-fuzz-")
    os.chdir(folder)
    print(f"fuzzing in {folder}", flush=True)
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    faulthandler.enable()
    deadline, cases, refused = time.monotonic() + seconds, 0, 0
    while time.monotonic() < deadline:
        arguments = case(random.Random(f"{seed} {cases}"))
        Path("command").write_text(f"hmmtag {' '.join(arguments)}\n")
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            program.main(arguments, standalone_mode=False)
        except (HmmtagError, click.UsageError):
            refused += 1
        cases += 1
    faulthandler.cancel_dump_traceback_later()
    shutil.rmtree(folder)
    print(f"{cases:,} cases, {refused:,} refused with a message, and no traceback, hang or crash")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
