// SPDX-License-Identifier: GPL-2.0
package dalvik.system;

/** Android's collector paces itself by these hints. OpenJDK's takes none. */
public final class VMRuntime {
    private static final VMRuntime RUNTIME = new VMRuntime();

    public static VMRuntime getRuntime() {
        return RUNTIME;
    }

    public void registerNativeAllocation(int bytes) {}

    public void registerNativeFree(int bytes) {}
}
