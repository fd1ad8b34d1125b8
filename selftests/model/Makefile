# SPDX-License-Identifier: GPL-2.0
#
# Builds the Rust kselftest with the crates of Cargo.lock.

OUTPUT ?= $(CURDIR)
CARGO_TARGET_DIR ?= $(CURDIR)/../../build/model
export CARGO_TARGET_DIR

TEST_CUSTOM_PROGS := $(OUTPUT)/model_test

include $(KSRC)/tools/testing/selftests/lib.mk

all: $(TEST_CUSTOM_PROGS)

$(OUTPUT)/model_test: Cargo.toml Cargo.lock $(wildcard *.rs sys/*.rs)
	cargo rustc --locked --release --bin model_test -- -C target-feature=+crt-static
	cp $(CARGO_TARGET_DIR)/release/model_test $@

.PHONY: lint
lint:
	cargo clippy --locked --release -- -D warnings
