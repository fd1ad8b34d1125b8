// SPDX-License-Identifier: GPL-2.0
package dalvik.system;

/** Android's can log an object that was collected unclosed, and does nothing else. */
public final class CloseGuard {
    public static CloseGuard get() {
        return new CloseGuard();
    }

    public void open(String closer) {}

    public void close() {}

    public void warnIfOpen() {}
}
