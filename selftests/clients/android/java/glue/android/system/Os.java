// SPDX-License-Identifier: GPL-2.0
package android.system;

import java.io.FileDescriptor;

/** See jni/os.cpp. */
public final class Os {
    public static native long mmap(long address, long size, int prot, int flags, FileDescriptor fd, long offset)
            throws ErrnoException;

    public static native void munmap(long address, long size) throws ErrnoException;

    public static native FileDescriptor dup(FileDescriptor fd) throws ErrnoException;

    public static native void close(FileDescriptor fd) throws ErrnoException;

    public static native String strerror(int errno);
}
