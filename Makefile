# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

TARGET ?= default-amd64
MINUTES ?= 10

.PHONY: modules clean help rust-analyzer clangd demo shell lint test test-all test-android test-containers bench soak soak-containers

export LC_ALL := C

ifneq ($(MAKECMDGOALS),help)
ifneq ($(shell scripts/build/check-path "$$(pwd -P)" || echo no),)
$(error move the checkout first; nothing was changed)
endif
endif

# kbuild runs in another folder.
ifdef LINUX_SOURCE
override LINUX_SOURCE := $(abspath $(LINUX_SOURCE))
export LINUX_SOURCE
endif
jobs = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
# A C compiler that is named as kbuild takes it wins over the kernel's.
find_cc = $(if $(filter command,$(origin CC))$(LLVM),:,scripts/build/find-cc)
run_tests = scripts/test $(if $(RESUME),--resume)

modules: ## Build ashmem_linux.ko for the running kernel, or for KDIR; ROUTE is in-tree or bundled
	+@choice=$$(scripts/build/choose-route '$(KDIR)') && compiler=$$($(find_cc) '$(KDIR)') && \
		scripts/build/kbuild '$(KDIR)' '$(CURDIR)' $(jobs) $$choice $$compiler \
		$(if $(LINUX_SOURCE),LINUX_SOURCE='$(LINUX_SOURCE)') modules

clean: ## Remove all build output from the checkout; the cache and upstream/ stay
	rm -rf build .products rust-project.json compile_commands.json
	rm -f *.ko *.mod *.mod.c *.rmeta *.o .*.o .*.cmd .*.d sys/*.o sys/.*.cmd sys/*/*.[os] sys/*/.*.cmd Module.symvers modules.order

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 17

rust-analyzer: modules ## Describe driver/ and sys/ to rust-analyzer, in rust-project.json
	@scripts/env/editor $@ '$(KDIR)'

clangd: modules ## Describe the C glue to clangd, in compile_commands.json
	@scripts/env/editor $@ '$(KDIR)'

demo: ## Boot TARGET with the driver, and run Android's libcutils on it
	@selftests/clients/android/demo '$(TARGET)'

shell: ## Open a shell in a guest of TARGET with the driver loaded
	@scripts/guest --target '$(TARGET)'

lint: ## Run rustfmt, clippy, checkpatch and shellcheck
	@scripts/lint

test: ## Lint, and run the selftests on Debian's stable kernel and the newest in backports
	@$(run_tests) stock

test-all: ## Run those, and all other tests; RESUME=1 skips the suites that have passed
	@$(run_tests) all

test-android: ## Run libbinder, CursorWindow and Java's classes on the driver
	@$(run_tests) android

test-containers: ## Run the recipes for Docker, Podman and LXC
	@$(run_tests) containers

bench: ## Measure the driver against the C driver, on TARGET
	@selftests/bench/run '$(TARGET)'

soak: ## Run the model test on TARGET for MINUTES, from SEED or a random one
	@selftests/model/soak '$(TARGET)' '$(MINUTES)' $(SEED)

soak-containers: ## Run 50 containers that come and go on TARGET for MINUTES, and look for leaks
	@selftests/system/soak/run '$(TARGET)' '$(MINUTES)'

include packaging/install.mk
