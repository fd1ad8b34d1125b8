// SPDX-License-Identifier: GPL-2.0
package android.util;

public final class Log {
    public static void e(String tag, String message) {
        System.err.println(tag + ": " + message);
    }
}
