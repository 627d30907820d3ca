# Every target does its own set-up. Only Rust, make and a C compiler are assumed, and
# Python for the tests.

VERSION = $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
ARCHIVE = deltacert-$(VERSION)-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)
TARGET = $(or $(CARGO_TARGET_DIR),target)
BIN = $(TARGET)/release
VENV = $(abspath $(TARGET))/venv
PROBLEMS = examples
export PROBLEMS PEER

.PHONY: demo test build bench dist wheel setup python

demo: build
	$(BIN)/deltacert examples/boundary_value.smt2 --model --cert $(TARGET)/witness.cert
	$(BIN)/check-cert $(TARGET)/witness.cert --problem examples/boundary_value.smt2 --expect delta-sat
	$(BIN)/deltacert examples/safety.smt2 --cert $(TARGET)/safety.cert
	$(BIN)/check-cert $(TARGET)/safety.cert --problem examples/safety.smt2 --expect unsat

test: setup python
	cargo test --locked --workspace
	$(VENV)/bin/pytest -q

# The package with the tools that test and lint it, in an environment of its own.
python: setup
	test -x $(VENV)/bin/pip || python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r python/requirements.txt
	VIRTUAL_ENV=$(VENV) $(VENV)/bin/maturin develop --quiet

build: setup
	cargo build --locked --release

bench: setup
	cargo bench --locked -p deltacert --bench speed -- "$$(realpath "$$PROBLEMS")" --peer "$$PEER"

dist: build
	rm -rf dist/$(ARCHIVE)
	mkdir -p dist/$(ARCHIVE)/bin dist/$(ARCHIVE)/spec
	cp $(BIN)/deltacert $(BIN)/check-cert dist/$(ARCHIVE)/bin
	$(BIN)/deltacert manual dist/$(ARCHIVE)/share
	cp spec/*.md dist/$(ARCHIVE)/spec
	cp -R README.md LICENSE-MIT LICENSE-APACHE docs examples dist/$(ARCHIVE)
	scripts/notices dist/$(ARCHIVE)/licences
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE)
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) $(ARCHIVE).tar.gz > $(ARCHIVE).tar.gz.sha256
	rm -rf dist/$(ARCHIVE)

# Unlike pip, maturin reads off which glibc the module needs, and puts that in the wheel's tag.
wheel: setup
	test -x $(VENV)/bin/pip || python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check 'maturin>=1.9,<2'
	scripts/notices python/deltacert/licences deltacert-python
	trap 'rm -rf python/deltacert/licences' EXIT; $(VENV)/bin/maturin build --release --auditwheel check --out dist

# GMP is built from source, and its build needs m4.
setup:
	@command -v m4 > /dev/null || { \
	  echo "Installing m4, which GMP's build needs."; \
	  root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	  if command -v apt-get > /dev/null; then $$root apt-get update -qq && $$root apt-get install -y -qq m4; \
	  elif command -v dnf > /dev/null; then $$root dnf install -y m4; \
	  elif command -v brew > /dev/null; then brew install m4 && brew link --force m4; \
	  else echo "No known package manager: install m4, and run make again." >&2; exit 1; fi; }
