# SPDX-License-Identifier: GPL-2.0

obj-m := ashmem_linux.o
glue := $(patsubst %,sys/glue/%.o,mapping memcg reclaim shmem sysfs task trace)
ashmem_linux-y := $(glue) sys/version.o

# The folder for all that is made on the way, other than objects of C files.
products := .products
clean-files := $(products)

# Only a build has a configuration; `make clean` reads this file too.
ifneq ($(CONFIG_CC_VERSION_TEXT),)

# The top Makefile has chosen already. Whoever calls kbuild directly has not.
ifndef ASHMEM_ROUTE
choice := $(shell ROUTE='$(ROUTE)' RUSTC='$(filter-out rustc,$(RUSTC))' BINDGEN='$(filter-out bindgen,$(BINDGEN))' \
	RUST_LIB_SRC='$(RUST_LIB_SRC)' $(src)/scripts/build/choose-route $(objtree))
$(if $(choice),,$(error the module cannot be built))
$(foreach setting,$(choice),$(eval override $(setting)))
ifneq ($(KBUILD_CLIPPY),1)
RUSTC_OR_CLIPPY := $(RUSTC)
endif
endif
rustc = RUSTC_BOOTSTRAP=1 $(RUSTC)

# File times tell nothing of another kernel or another compiler, so all depends on this.
filechk_tools = echo $(abspath $(objtree)); cksum <$(objtree)/include/generated/autoconf.h; \
	$(RUSTC) --version; $(CC) --version $(if $(filter bundled,$(ASHMEM_ROUTE)),; $(BINDGEN) --version)
$(obj)/$(products)/tools.txt: FORCE
	$(call filechk,tools)

compile_c = $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) -include $(srctree)/include/linux/compiler_types.h \
	$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) $(KBUILD_CFLAGS_MODULE) -DKBUILD_MODNAME='"ashmem_linux"'

quiet_cmd_probe = PROBE   $@
      cmd_probe = $(src)/scripts/build/probe $< $(compile_c) >$@
targets += $(products)/probes.h
$(obj)/$(products)/probes.h: $(src)/sys/probes.c $(obj)/$(products)/tools.txt FORCE
	$(call if_changed,probe)

version := $(shell $(src)/scripts/build/version)
CFLAGS_sys/version.o := -DPACKAGE_VERSION='"$(version)"'

ccflags-y := -I$(obj)/$(products)
# The kernel's define_trace.h includes our trace.h again.
CFLAGS_sys/glue/trace.o := -I$(src)/sys/glue
$(addprefix $(obj)/,$(glue)): $(obj)/$(products)/probes.h

ifeq ($(ASHMEM_ROUTE),bundled)
include $(src)/sys/bundled/rules.mk
else
ashmem_linux-y += rust_ashmem.o
$(obj)/rust_ashmem.o: $(obj)/$(products)/tools.txt
endif

endif
