// SPDX-License-Identifier: GPL-2.0
package android.test;

public abstract class AndroidTestCase extends junit.framework.TestCase {}
