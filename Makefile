# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
RUSTC ?= rustc

TARGET ?= 7.3-amd64
MINUTES ?= 10

.PHONY: modules clean help demo shell lint test test-all test-android bench soak

modules: ## Build ashmem_linux.ko for the running kernel, or for KDIR
	@scripts/check-kernel '$(KDIR)' '$(RUSTC)' >&2
	$(MAKE) -C '$(KDIR)' M='$(CURDIR)' modules

clean: ## Remove all build output from the checkout; the cache stays
	rm -rf build
	rm -f *.ko *.mod *.mod.c *.rmeta *.o .*.o .*.cmd .*.d sys/*.o sys/.*.cmd Module.symvers modules.order

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 14

demo: ## Boot a stock kernel with the driver, and run Android's libcutils on it
	@selftests/android/demo

shell: ## Open a shell in a guest of TARGET with the driver loaded
	@scripts/guest --target '$(TARGET)'

lint: ## Run rustfmt, clippy and shellcheck
	@scripts/lint

test: ## Lint, and run the selftests on the stock 7.3 kernels
	@scripts/test stock

test-all: ## Run every other test: debug kernel, 7.2, the C driver, Android, packaging
	@scripts/test rest

test-android: ## Run libbinder and CursorWindow on the driver
	@scripts/test binder

bench: ## Measure the driver against the C driver
	@selftests/bench/run

soak: ## Run the model test on TARGET for MINUTES, from SEED or a random one
	@selftests/model/soak '$(TARGET)' '$(MINUTES)' $(SEED)

include packaging/install.mk
