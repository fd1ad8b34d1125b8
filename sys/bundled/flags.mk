# SPDX-License-Identifier: GPL-2.0
#
# rustc's flags for the kernel's side. They follow its configuration and not KBUILD_RUSTFLAGS,
# which in older kernels lacks mitigations that the C has.

rustc_minor := $(shell $(rustc) --version | cut -d. -f2)
# $(call from_rustc,MINOR,THEN,ELSE)
from_rustc = $(if $(shell [ $(rustc_minor) -ge $1 ] && echo y),$2,$3)

# No debugging information: pahole would make BTF of it that older kernels refuse.
target_flags := -Copt-level=2 -Coverflow-checks=y -Cpanic=abort -Ccodegen-units=1 -Cdebuginfo=0 \
	-Cdebug-assertions=$(if $(CONFIG_RUST_DEBUG_ASSERTIONS),y,n) \
	-Crelocation-model=static -Zfunction-sections=n -Csymbol-mangling-version=v0 \
	-Cforce-frame-pointers=$(if $(CONFIG_FRAME_POINTER),y,n)

ifdef CONFIG_X86_64
# The mitigations are LLVM's features, which only a target file can name to every rustc.
target_base := x86_64-unknown-none
target_flags += -Zplt=y -Crelro-level=off -Cno-redzone=y -Ccode-model=kernel
ifneq ($(CONFIG_RETPOLINE)$(CONFIG_MITIGATION_RETPOLINE),)
target_features += +retpoline-external-thunk +retpoline-indirect-branches +retpoline-indirect-calls
endif
ifneq ($(CONFIG_SLS)$(CONFIG_MITIGATION_SLS),)
target_features += +harden-sls-ijmp +harden-sls-ret
endif
ifneq ($(CONFIG_RETHUNK)$(CONFIG_MITIGATION_RETHUNK),)
target_flags += -Zfunction-return=thunk-extern
endif
ifdef CONFIG_X86_KERNEL_IBT
target_flags += -Zcf-protection=branch
endif
ifdef CONFIG_CALL_PADDING
target_flags += -Zpatchable-function-entry=$(CONFIG_FUNCTION_PADDING_BYTES),$(CONFIG_FUNCTION_PADDING_BYTES)
endif
# IBT forbids them, and older versions of objtool cannot follow rustc's.
target_flags += $(call from_rustc,93,-Cjump-tables=n,-Zno-jump-tables)
endif

ifdef CONFIG_ARM64
target_base := aarch64-unknown-none-softfloat
ifdef CONFIG_ARM64_BTI_KERNEL
target_flags += -Zbranch-protection=bti,pac-ret
else ifdef CONFIG_ARM64_PTR_AUTH_KERNEL
target_flags += -Zbranch-protection=pac-ret
endif
ifdef CONFIG_SHADOW_CALL_STACK
# With DYNAMIC_SCS, the kernel makes it out of pointer authentication, by the unwind tables.
target_flags += -Zfixed-x18 $(if $(CONFIG_DYNAMIC_SCS),,-Zsanitizer=shadow-call-stack)
endif
endif

ifeq ($(CONFIG_ARM64)$(CONFIG_UNWIND_TABLES),yy)
target_flags += -Cforce-unwind-tables=y -Zuse-sync-unwind=n
else
target_flags += -Cforce-unwind-tables=n
endif

# scripts/build/check-kernel has refused a kernel whose C does not normalise integers.
ifneq ($(CONFIG_CFI_CLANG)$(CONFIG_CFI),)
target_flags += -Zsanitizer=kcfi -Zsanitizer-cfi-normalize-integers -Zmerge-functions=disabled \
	$(if $(CONFIG_FINEIBT_BHI),-Zsanitizer-kcfi-arity)
endif

# By calls alone, which work with either compiler's kernel.
ifdef CONFIG_KASAN_GENERIC
target_flags += -Zsanitizer=kernel-address -Zsanitizer-recover=kernel-address \
	$(addprefix -Cllvm-args=-asan-,instrumentation-with-call-threshold=0 stack=0 globals=0)
endif
