# SPDX-License-Identifier: GPL-2.0

# example_test runs this.
TEST_GEN_FILES := cache
vpath cache.c ../../examples

include ../common.mk
