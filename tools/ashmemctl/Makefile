# SPDX-License-Identifier: GPL-2.0
#
# Builds with the crates of Cargo.lock, which cargo fetches. Where all of Debian's are
# installed (see build-depends), as in a package's build, it takes those and needs no network.

PREFIX ?= /usr/local
CARGO_TARGET_DIR ?= ../../build/ashmemctl
export CARGO_TARGET_DIR

ifeq ($(shell grep ^librust build-depends | xargs dpkg-query -Wf '$${db:Status-Status}\n' 2>&1 | sort -u),installed)
# Debian's versions are not those of Cargo.lock, so cargo gets a view of this folder without it.
view := ../../build/ashmemctl-debian
prepare = mkdir -p $(view) && rm -f $(view)/Cargo.lock && ln -sft $(view) \
	$(addprefix ../../tools/ashmemctl/,$(filter-out Cargo.lock,$(wildcard *)))
crates := --manifest-path $(view)/Cargo.toml --offline --config 'source.crates-io.replace-with="debian"' \
	--config 'source.debian.directory="/usr/share/cargo/registry"'
else
crates := --locked
endif

program := $(CARGO_TARGET_DIR)/release/ashmemctl
to := $(DESTDIR)$(PREFIX)
manual := $(to)/share/man/man1/ashmemctl.1
bash := $(to)/share/bash-completion/completions/ashmemctl
zsh := $(to)/share/zsh/$(if $(filter /usr,$(PREFIX)),vendor-completions,site-functions)/_ashmemctl
fish := $(to)/share/fish/vendor_completions.d/ashmemctl.fish
units := $(to)/lib/systemd/system

# $(call put_output,ARGUMENTS,FILE)
put_output = text=$$($(program) $1) && printf '%s\n' "$$text" | ../../packaging/put 644 '$2'

.PHONY: lint test install uninstall

$(program): Cargo.toml Cargo.lock ../../scripts/build/tested-series $(shell find src -name '*.rs')
	$(prepare)
	cargo build $(crates) --release
	touch $@

# Always with Cargo.lock, so that the tests compile both sets of crates.
lint:
	cargo clippy --locked --release --all-targets -- -D warnings

test:
	$(prepare)
	cargo test $(crates) --release

install: $(program)
	../../packaging/put 755 '$(to)/bin/ashmemctl' <$<
	$(call put_output,manual,$(manual))
	$(call put_output,completions bash,$(bash))
	$(call put_output,completions zsh,$(zsh))
	$(call put_output,completions fish,$(fish))
	../../packaging/put 644 '$(units)/ashmem-metrics.timer' <systemd/ashmem-metrics.timer
	sed 's,=/usr/bin/,=$(PREFIX)/bin/,' systemd/ashmem-metrics.service | \
		../../packaging/put 644 '$(units)/ashmem-metrics.service'

uninstall:
ifeq ($(DESTDIR),)
	! systemctl -q is-enabled ashmem-metrics.timer 2>/dev/null || systemctl disable --now ashmem-metrics.timer || :
endif
	rm -f '$(units)/ashmem-metrics.service' '$(units)/ashmem-metrics.timer'
	rm -f '$(to)/bin/ashmemctl' '$(manual)' '$(bash)' '$(zsh)' '$(fish)'
