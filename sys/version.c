// SPDX-License-Identifier: GPL-2.0
/* The module's version, for modinfo and /sys/module. Rust's module! macro has no field for it. */

#include <linux/module.h>

MODULE_VERSION(PACKAGE_VERSION);
