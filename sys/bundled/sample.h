/* SPDX-License-Identifier: GPL-2.0 */
/* What some versions of bindgen get wrong without a word. scripts/build/find-rust tries each on this. */

/* Before 0.72.1, with libclang 22 or later: no fields. */
struct declared_first;
struct declared_first {
	int field;
};

/* 0.73.1: too much padding. */
struct padded {
	char first;
	long second __attribute__((aligned(16)));
};
