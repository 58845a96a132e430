PYTHON ?= python3
VENV ?= .venv
DEMO = target/demo
RWDISK = $(DEMO)/rwdisk

# Every target but the demo builds the whole workspace, so that all of them share compiled
# dependencies. The Python module takes its symbols from the interpreter that loads it, and links no
# libpython.
export PYO3_BUILD_EXTENSION_MODULE = 1

.PHONY: demo release test test-rust test-python test-peaks test-portable test-arm check-systems compat lint dist bench bench-scale fuzz soak

# Generate a million edges, build them under the smallest cap, and ask one question. It compiles
# only the command, lightly optimised and without the optional readers.
demo:
	cargo build --profile demo --no-default-features --features cli --locked
	$(RWDISK) generate communities --nodes 200000 --edges 1000000 --seed 1 > $(DEMO)/edges.txt
	$(RWDISK) build $(DEMO)/edges.txt -o $(DEMO)/graph.rwd --memory 32M --force
	$(RWDISK) query $(DEMO)/graph.rwd "$$(head -n 1 $(DEMO)/edges.txt | cut -d ' ' -f 1)"

release:
	cargo build --release --workspace --locked

test: test-rust test-python

# The tests of real graphs are reported as ignored unless RWDISK_DATA names their folder.
test-rust:
	cargo test --workspace --locked
	$(if $(RWDISK_DATA),cargo test --workspace --locked -- --ignored real_data)
	for example in $(basename $(notdir $(wildcard examples/*.rs))); do \
		target/debug/examples/$$example || exit 1; \
	done

# --tests keeps the dependencies' features as `cargo test` had them, so little is compiled again.
test-python: $(VENV)/testing
	cargo build --workspace --lib --tests --locked
	install target/debug/lib_native.so python/rwdisk/_native.abi3.so
	$(VENV)/bin/pytest

# `make test` holds an unoptimised build to the memory cap, with an allowance. This has none.
test-peaks:
	cargo test --release --workspace --locked --test it -- faults::peaks build::resources a_large_update

# The Rust tests, against the code that other systems and processors run.
test-portable:
	cargo test --workspace --locked --features rwdisk/portable

# The unit tests for Linux on Arm, under qemu. ONLY names some modules, as in `make test-arm ONLY=sys`.
# qemu never frees the memory of a thread. So each module has a process of its own, and the tests that
# build or update thousands of times are left out. So are those in tests/, since qemu
# does not emulate the commands that they start.
test-arm:
	for module in $(or $(ONLY),$(basename $(notdir $(wildcard src/*)))); do \
		tools/cross arm test --package rwdisk --lib --locked -- \
			$$module:: --skip tests::faults:: --skip crashes:: --skip updates_to_every_kind || exit 1; \
	done

# Type-checks the library, the command and the bindings for macOS on Arm and for Windows.
check-systems:
	tools/cross check

lint: $(VENV)/testing
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --features rwdisk-fuzz/targets --locked -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --workspace --lib --no-deps --locked
	cargo check --no-default-features --features cli --locked
	cargo check --lib --no-default-features --locked
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# Runs the docs' blocks and the examples of every release against today's build.
compat: $(VENV)/testing
	cargo build --workspace --lib --tests --locked
	install target/debug/lib_native.so python/rwdisk/_native.abi3.so
	$(VENV)/bin/python -m tools.compat

# Builds the packages into dist/, and tries every way of installing.
dist:
	PYTHON=$(PYTHON) tools/dist

# ONLY names some of the benchmarks, as in `make bench ONLY=queries`.
bench: release $(VENV)/peers
	$(VENV)/bin/python -m tools.bench --write $(ONLY)

bench-scale: release $(VENV)/peers
	$(VENV)/bin/python -m tools.bench --write scale

# Checks every bound of seeded searches against the truth, until it has checked INTERVALS of them
# (ten million), or for SECONDS, or for CASES graphs. FIRST is the number of the first graph.
soak:
	SOAK_INTERVALS=$(INTERVALS) SOAK_SECONDS=$(SECONDS) SOAK_CASES=$(CASES) SOAK_FIRST=$(FIRST) \
		cargo test --profile quick --workspace --lib --locked -- oracle::soak --ignored --nocapture

fuzz:
	fuzz/run

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/testing: python/tests/requirements.txt | $(VENV)/bin/python
	$(VENV)/bin/pip install --quiet --no-compile -r $<
	touch $@

$(VENV)/peers: tools/requirements.txt | $(VENV)/bin/python
	tools/need gpmetis:metis time:time
	$(VENV)/bin/pip install --quiet -r $<
	touch $@
