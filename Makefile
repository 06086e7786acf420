# `make` sets everything up, then trains, tags and scores the samples.
# `make TREEBANK=folder` does the same with that folder's *train*.conllu and *test*.conllu.

PYTHON ?= python3
VENV ?= .venv
TREEBANK ?= data/samples
CORPORA ?= corpora
WORDLISTS ?= wordlists
PANEL ?= panel
ANALYSERS ?= analysers

BIN := $(VENV)/bin
HMMTAG := $(BIN)/hmmtag
TRAIN := $(firstword $(wildcard $(TREEBANK)/*train*.conllu $(TREEBANK)/*train*.conllu.*))
TEST := $(firstword $(wildcard $(TREEBANK)/*test*.conllu $(TREEBANK)/*test*.conllu.*))
ifeq ($(and $(TRAIN),$(TEST)),)
$(error $(TREEBANK) needs a *train*.conllu and a *test*.conllu file)
endif

# Each treebank has its own results, so that switching never shows another's.
FOLDER := $(abspath $(TREEBANK))
ifeq ($(FOLDER),$(abspath data/samples))
OUT := out/samples
else
OUT := out/$(notdir $(FOLDER))-$(firstword $(shell echo '$(FOLDER)' | cksum))
endif

# A treebank without its own raw text and word list gets them from its training file.
RAW := $(firstword $(wildcard $(TREEBANK)/prose.txt $(TREEBANK)/raw.txt) $(TRAIN))
LEXICON := $(firstword $(wildcard $(TREEBANK)/word-list.csv $(TREEBANK)/lexicon.tsv) $(OUT)/lexicon.tsv)

COMPILED := pyproject.toml setup.py $(shell find hmmtag -name '*.pyx' -o -name '*.pxi' -o -name '*.h')
PROGRAM := $(COMPILED) $(shell find hmmtag -name '*.py')
INSTALLING := Fetching the libraries and compiling the inner loops of the tagger. The first time takes a minute or two.

.PHONY: all install test quick vowels weights accuracy ablation analysers benchmark sweep scale fuzz sanitize clean
.DELETE_ON_ERROR:

all: $(OUT)/results.txt
install: $(VENV)/installed

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(COMPILED) | $(VENV)/pyvenv.cfg
	@echo '$(INSTALLING)'
	$(BIN)/python -m pip install --quiet --editable .
	@$(BIN)/python -m compileall -q hmmtag
	@touch $@

$(VENV)/installed-%: $(COMPILED) | $(VENV)/pyvenv.cfg
	@echo '$(INSTALLING)'
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@$(BIN)/python -m compileall -q hmmtag
	@touch $@ $(VENV)/installed

$(OUT):
	@mkdir -p $@

$(OUT)/lexicon.tsv: $(TRAIN) $(PROGRAM) | $(OUT) $(VENV)/installed
	$(HMMTAG) lexicon $< -o $@

$(OUT)/em.json: $(RAW) $(LEXICON) $(PROGRAM) | $(OUT) $(VENV)/installed
	$(HMMTAG) train-em $< --lexicon $(LEXICON) -o $@

$(OUT)/supervised.json: $(TRAIN) $(PROGRAM) | $(OUT) $(VENV)/installed
	$(HMMTAG) train-supervised $< -o $@

$(OUT)/%.conllu: $(OUT)/%.json $(TEST) | $(VENV)/installed
	$(HMMTAG) tag $(TEST) -m $< -o $@ --quiet

$(OUT)/%.score: $(OUT)/%.json $(TEST) | $(VENV)/installed
	$(HMMTAG) score $(TEST) -m $< -o $@ --quiet --top 0

$(OUT)/results.txt: $(OUT)/em.score $(OUT)/supervised.score $(OUT)/em.conllu $(OUT)/supervised.conllu
	@{ echo 'From raw text and a word list:'; cat $(OUT)/em.score; \
	   echo; echo 'From tagged text:'; cat $(OUT)/supervised.score; } > $@
	@echo; cat $@

vowels: out/vowels.txt

out/vowels.txt: data/samples/words.txt $(PROGRAM) | $(VENV)/installed
	@mkdir -p out
	$(HMMTAG) train-em $< --format chars --states 2 --textbook --no-end-state --restarts 10 -o out/vowels.json --quiet
	$(HMMTAG) inspect out/vowels.json -o $@
	@cat $@

test: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --numprocesses auto

quick: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses auto --quiet tests/formats tests/model tests/evaluation tests/segmentation

weights: $(VENV)/installed
	$(BIN)/python -m tools.weights.fit_prior $(CORPORA) --lists $(WORDLISTS) --panel $(PANEL) --write
	$(BIN)/python -m tools.weights.fit_lemmas $(CORPORA) --panel $(PANEL) --write
	$(BIN)/python -m tools.weights.fit_confidence $(CORPORA) --lists $(WORDLISTS) --panel $(PANEL) --write

# These six rewrite their tables in docs/benchmarks.md.
accuracy: $(VENV)/installed-peers
	$(BIN)/python -m benchmarks.accuracy $(CORPORA) --lists $(WORDLISTS) --panel $(PANEL) --write

ablation: $(VENV)/installed-peers
	$(BIN)/python -m benchmarks.ablation $(CORPORA) --lists $(WORDLISTS) --panel $(PANEL) --write

analysers: $(VENV)/installed
	$(BIN)/python -m benchmarks.analysers $(ANALYSERS) --write

benchmark: $(VENV)/installed-peers
	$(BIN)/python -m benchmarks.speed $(CORPORA) --lists $(WORDLISTS) --write $(if $(BASELINE),--baseline $(BASELINE))

sweep: $(VENV)/installed
	$(BIN)/python -m benchmarks.sweep $(CORPORA) --write

scale: $(VENV)/installed-dask
	$(BIN)/python -m benchmarks.scale $(CORPORA) --lists $(WORDLISTS) --write

fuzz: $(VENV)/installed
	$(BIN)/python tests/fuzz.py

# The tests and the fuzzer, on a copy that is built with bounds checks, AddressSanitizer and UBSan. It needs GCC.
SANITIZED := $(abspath build/sanitize)
SANITIZING = cd $(SANITIZED) && PYTHONPATH=$(SANITIZED) ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" $(abspath $(BIN))/python

sanitize: $(VENV)/installed-test
	$(BIN)/python -m pip install --quiet 'setuptools>=69' 'Cython>=3.1.1'
	mkdir -p $(SANITIZED)
	tar -c --exclude '*.so' --exclude __pycache__ hmmtag tests benchmarks tools data docs README.md Makefile pyproject.toml setup.py \
		| tar -x -C $(SANITIZED)
	cd $(SANITIZED) && HMMTAG_SANITIZE=1 $(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	$(SANITIZING) -m pytest --numprocesses auto -W error::pytest.PytestUnraisableExceptionWarning $(TESTS)
	$(SANITIZING) tests/fuzz.py

clean:
	rm -rf out
