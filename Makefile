# Everything installs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check simulate benchmark clean

demo: .venv/.run
	$(BIN)/minga demo

test: .venv/.dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile

check: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# 10,000 schedules of faults, or with SEED=7 the story of one. SPOT=1 takes the spot mechanism,
# and LOOKAHEAD=1 runs 2,000 schedules in which the participants plan ahead. NETWORK=1 runs
# 2,000 with the network as a peer.
simulate: .venv/.dev
	cd tests && ../$(BIN)/python -m simulation $(if $(SEED),--seed $(SEED)) $(if $(SPOT),--spot) \
		$(if $(LOOKAHEAD),--lookahead) $(if $(NETWORK),--network)

# Scale and speed, or with PARTS="round agent" some of it. It needs Mosquitto and a quiet machine.
benchmark: .venv/.benchmark
	$(BIN)/python benchmarks/scale $(PARTS)

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Minga needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[all,dev]'
	@touch $@ .venv/.run

.venv/.benchmark: .venv/.dev
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[benchmark]'
	@touch $@
