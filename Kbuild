# SPDX-License-Identifier: GPL-2.0

obj-m := ashmem_linux.o
ashmem_linux-y := rust_ashmem.o sys/glue.o

# Only a build has a configuration; `make clean` reads this file too.
ifneq ($(CONFIG_CC_VERSION_TEXT),)
refusal := $(shell $(src)/scripts/check-kernel $(objtree) '$(RUSTC)')
$(if $(refusal),$(error $(refusal)))
endif
