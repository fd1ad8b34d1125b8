// SPDX-License-Identifier: GPL-2.0
package ashmem;

/** Binds the native methods of a release's classes. */
final class Android {
    static void start(String release) {
        System.loadLibrary("android" + release);
        // Not from JNI_OnLoad(), where OsConstants could not yet find its method in the library.
        register();
    }

    private static native void register();
}
