// SPDX-License-Identifier: GPL-2.0
package androidx.test.filters;

public @interface LargeTest {}
