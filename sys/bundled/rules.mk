# SPDX-License-Identifier: GPL-2.0
#
# Included by Kbuild. Compiles core and a part of Linux's own crates, and links them with the driver
# into one object, which to the kernel is like any other.

include $(src)/sys/bundled/flags.mk

here := $(src)/sys/bundled
out := $(obj)/$(products)
crates := $(obj)/upstream/rust

ashmem_linux-y += $(products)/driver.o sys/bundled/helpers.o
CFLAGS_sys/bundled/helpers.o := -Wno-missing-prototypes -Wno-missing-declarations
targets += sys/bundled/layouts.s $(addprefix $(products)/,upstream.sum helpers.sum target.json libclang.h layouts.rs \
	bindings_generated.rs driver.o $(patsubst %,lib%.so,macros pin_init_internal) \
	$(patsubst %,lib%.rlib,proc_macro2 quote syn core compiler_builtins ffi build_error \
		pin_init bindings kernel))

filechk_upstream = $(src)/scripts/build/upstream $(obj)/upstream
$(out)/upstream.sum: FORCE
	$(call filechk,upstream)

prune := $(src)/scripts/build/prune

quiet_cmd_bundled_helpers = COPY    $(out)/helpers
      cmd_bundled_helpers = rm -rf $(out)/helpers; cp -r $(crates)/helpers $(out); \
	$(prune) $(out)/helpers $(compile_c) -I$(out) -fsyntax-only -Wno-error -Wno-missing-prototypes \
		-Wno-missing-declarations -Werror=implicit-function-declaration $<; \
	cat $(out)/helpers/* | cksum >$@

$(out)/helpers.sum: $(here)/helpers.c $(out)/probes.h $(out)/upstream.sum FORCE
	$(call if_changed,bundled_helpers)

$(obj)/sys/bundled/helpers.o: $(out)/helpers.sum

# The C side of the bindings

# bindgen's clang gets what decides the types, and nothing that is true only of the kernel's compiler:
# its plugins, its version and what it can do. Options such as GCC_PLUGIN_STACKLEAK add fields, and stay.
filechk_libclang = sed -nE 's/^.define (CONFIG_CC_HAS_\w+|CONFIG_CLANG_VERSION) .*/\x23undef \1/p' \
	$(objtree)/include/generated/autoconf.h
$(out)/libclang.h: FORCE
	$(call filechk,libclang)

kernel_c_flags = $(filter-out -D%_PLUGIN -DGCC_PLUGINS,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS))
bindgen_c_flags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) -I$(out) -DMODULE -D__BINDGEN__ \
	-include $(out)/libclang.h -include $(srctree)/include/linux/compiler_types.h \
	-DKBUILD_MODNAME='"ashmem_linux"' $(filter -D% -std=% -f%signed-char -fshort-%,$(kernel_c_flags)) \
	$(if $(filter -fms-%,$(kernel_c_flags)),-fms-extensions) \
	--target=$(firstword $(subst -, ,$(target_base)))-linux-gnu -O2 -fno-builtin -w

quiet_cmd_bundled_bindgen = BINDGEN $@
      cmd_bundled_bindgen = sed '/^\#/d' $(here)/bindgen.args | $(addprefix LIBCLANG_PATH=,$(LIBCLANG_PATH)) \
	xargs sh -c 'exec "$$@" -- $(call escsq,$(bindgen_c_flags))' - $(BINDGEN) $< -o $@; \
	sed -E -i -f $(here)/names.sed $@

$(out)/bindings_generated.rs: $(addprefix $(here)/,bindings.h helpers.c bindgen.args names.sed) \
		$(src)/sys/glue/glue.h $(addprefix $(out)/,libclang.h probes.h helpers.sum) FORCE
	$(call if_changed,bundled_bindgen)

$(obj)/sys/bundled/layouts.s: $(out)/probes.h

filechk_layouts = sed -n 's/.*"=>\(.*\)".*/const _: () = assert!(\1);/p' $<
$(out)/layouts.rs: $(obj)/sys/bundled/layouts.s FORCE
	$(call filechk,layouts)

# The crates

crate = $(patsubst lib%,%,$(basename $(@F)))
edition := 2021
# $(call externs,CRATE...)
externs = $(addprefix --extern ,$1)

# Upstream's warnings are not ours to mend.
compiler = $(rustc) --cap-lints=allow
ours = RUSTC_BOOTSTRAP=1 $(RUSTC_OR_CLIPPY) -Astable_features -Aunused_features $(KRUSTFLAGS)
$(out)/libkernel.rlib: private compiler = $(prune) $(out)/kernel env $(ours) --error-format=short

quiet_cmd_bundled_crate = RUSTC   $@
      cmd_bundled_crate = OUT=$(abspath $(out)) $(compiler) --crate-name $(crate) --edition=$(edition) \
	-Zunstable-options -L$(out) --out-dir $(out) $(flags) $(root)

# $(call library,FILE,ROOT,NEEDS,FLAGS)
define library
$(out)/$1: private root = $2
$(out)/$1: private flags = $4
$(out)/$1: $(addprefix $(out)/,tools.txt $(if $(filter $(crates)/% $(out)/%,$2),upstream.sum) $3) FORCE
	+$$(call if_changed,bundled_crate)
endef

# Macros run once, so they are quicker unoptimised. They must not link with the target's crates.
host = -Copt-level=0 -Cdebuginfo=0 -Cembed-bitcode=n -Clinker=$(firstword $(HOSTCC))
features = $(patsubst %,--cfg 'feature="%"',$1)
syntax := $(call externs,proc_macro proc_macro2 quote syn)

$(eval $(call library,libproc_macro2.rlib,$(crates)/proc-macro2/lib.rs,, \
	--crate-type rlib $(host) $(call features,proc-macro) --cfg wrap_proc_macro))
$(out)/libquote.rlib: private edition := 2018
$(eval $(call library,libquote.rlib,$(crates)/quote/lib.rs,libproc_macro2.rlib, \
	--crate-type rlib $(host) $(call features,proc-macro) --extern proc_macro2))
$(eval $(call library,libsyn.rlib,$(crates)/syn/lib.rs,libquote.rlib, \
	--crate-type rlib $(host) $(call externs,proc_macro2 quote) \
	$(call features,clone-impls derive full parsing printing proc-macro visit visit-mut)))
$(eval $(call library,libmacros.so,$(crates)/macros/lib.rs,libsyn.rlib, \
	--crate-type proc-macro $(host) $(syntax) $(call from_rustc,88,--cfg CONFIG_RUSTC_HAS_SPAN_FILE)))
$(eval $(call library,libpin_init_internal.so,$(crates)/pin-init/internal/src/lib.rs,libsyn.rlib, \
	--crate-type proc-macro $(host) $(syntax) --cfg kernel --cfg USE_RUSTC_FEATURES))

filechk_target = $(rustc) -Zunstable-options --print target-spec-json --target $(target_base) | \
	sed 's/"features": "/&$(subst $(space),,$(addsuffix $(comma),$(target_features)))/'
$(out)/target.json: FORCE
	$(call filechk,target)

# The kernel's own list of options describes the rustc that built it, and is not in all headers.
options := $(foreach name,64BIT ARCH_SUPPORTS_ATOMIC_RMW ARM64 COMPAT LOCKDEP X86_64, \
	$(if $(CONFIG_$(name)),--cfg CONFIG_$(name)))
target = --target=$(abspath $(out))/target.json --sysroot=/dev/null $(target_flags) $(options)
# Only bitcode, so that no time goes into code that the driver does not use.
rlib = --crate-type rlib $(target) -Clinker-plugin-lto

$(out)/libcore.rlib: private edition := $(call from_rustc,87,2024,2021)
$(eval $(call library,libcore.rlib,$(RUST_LIB_SRC)/core/src/lib.rs,target.json, \
	$(rlib) --cfg no_fp_fmt_parse))
$(eval $(call library,libcompiler_builtins.rlib,$(crates)/compiler_builtins.rs,libcore.rlib, \
	--crate-type rlib $(target)))
$(eval $(call library,libffi.rlib,$(crates)/ffi.rs,libcompiler_builtins.rlib,$(rlib)))
$(eval $(call library,libbuild_error.rlib,$(crates)/build_error.rs,libcompiler_builtins.rlib, \
	--crate-type rlib $(target)))
$(eval $(call library,libpin_init.rlib,$(crates)/pin-init/src/lib.rs, \
	libcompiler_builtins.rlib libmacros.so libpin_init_internal.so, \
	$(rlib) $(call externs,macros pin_init_internal) --cfg kernel --cfg USE_RUSTC_FEATURES))
$(out)/libbindings.rlib: $(here)/bindings.rs
$(eval $(call library,libbindings.rlib,$(here)/bindings.rs, \
	bindings_generated.rs layouts.rs libffi.rlib libpin_init.rlib,$(rlib) $(call externs,ffi pin_init)))
$(eval $(call library,libkernel.rlib,$(out)/kernel/lib.rs,kernel/lib.rs libbindings.rlib libbuild_error.rlib, \
	$(rlib) $(call externs,bindings build_error ffi macros pin_init)))

# rustc looks for a module beside its parent, so ours and upstream's go into one folder.
# What was pruned from it may compile with new bindings.
$(out)/kernel/lib.rs: $(wildcard $(here)/kernel/*.rs) $(out)/upstream.sum $(out)/libbindings.rlib
	$(Q)rm -rf $(@D) && cp -r $(crates)/kernel $(@D) && cp $(here)/kernel/*.rs $(@D)

# The driver

# Only a library gets link-time optimisation from every rustc. Of the archive, the one object that
# is left after that is all that we want: whatever else it needs must come from the kernel.
quiet_cmd_bundled_driver = RUSTC [M] $@
      cmd_bundled_driver = RUST_MODFILE=ashmem_linux $(ours) \
	--crate-name rust_ashmem --crate-type staticlib --edition=$(edition) -Zunstable-options \
	-Zcrate-attr=no_std -Zcrate-attr='feature(arbitrary_self_types, used_with_arg)' \
	--cfg MODULE --cfg bundled $(target) -Clto=fat \
	-L$(out) $(call externs,kernel pin_init) -o $(out)/driver.a $<; \
	$(AR) p $(out)/driver.a $$($(AR) t $(out)/driver.a | grep '\.rust_ashmem\.') >$@; \
	$(OBJCOPY) --remove-section=.llvmbc --remove-section=.llvmcmd --remove-section=.llvm_addrsig $@ \
	$(cmd_objtool)

$(out)/driver.o: $(src)/rust_ashmem.rs $(shell find $(src)/driver/ $(src)/sys/ -name '[!.]*.rs') \
		$(out)/libkernel.rlib FORCE
	+$(call if_changed,bundled_driver)
