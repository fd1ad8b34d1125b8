# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
RUSTC ?= rustc

.PHONY: modules clean demo shell test

modules: ## Build ashmem_linux.ko for the running kernel, or for KDIR
	@scripts/check-kernel '$(KDIR)' '$(RUSTC)' >&2
	$(MAKE) -C '$(KDIR)' M='$(CURDIR)' modules

shell: ## Open a shell in a guest with the driver loaded
	@scripts/guest
