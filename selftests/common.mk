# SPDX-License-Identifier: GPL-2.0
#
# Builds each *_test.c of a collection with the kernel's lib.mk.
# KSRC is a kernel source tree, and OUTPUT the folder for the programs.

$(if $(KSRC),,$(error name a kernel source tree with KSRC=))
OUTPUT ?= $(CURDIR)

CFLAGS += -O2 -Wall -Wextra -Werror -pthread -D_FILE_OFFSET_BITS=64 -I../include
LOCAL_HDRS += $(wildcard ../include/*.h) ../../ashmem_uapi.h
TEST_GEN_PROGS := $(basename $(wildcard *_test.c))

include $(KSRC)/tools/testing/selftests/lib.mk
