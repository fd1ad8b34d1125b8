// SPDX-License-Identifier: GPL-2.0
package ashmem;

import android.system.ErrnoException;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;

/** What the tests ask of the kernel behind the back of Android's classes. */
final class Kernel {
    static final int PAGE = 4096;
    static final int MIB = 1 << 20;

    /** Purges every region of the machine, and returns the number of pages. */
    static native int purgeAll(FileDescriptor anyRegion) throws IOException;

    static native void mprotect(long address, long size, int prot) throws ErrnoException;

    static String read(String path) throws IOException {
        try (FileInputStream file = new FileInputStream(path)) {
            return new String(file.readAllBytes());
        }
    }

    static void write(String path, String text) throws IOException {
        try (FileOutputStream file = new FileOutputStream(path)) {
            file.write(text.getBytes());
        }
    }

    /** The number on the line of a file that begins with the label. */
    static long figure(String path, String label) throws IOException {
        for (String line : read(path).split("\n")) {
            if (line.startsWith(label)) {
                return Long.parseLong(line.substring(label.length()).trim());
            }
        }
        throw new IOException(path + " lacks " + label);
    }

    static long fdinfo(FileDescriptor region, String name) throws IOException {
        return figure("/proc/self/fdinfo/" + region.getInt$(), name + ":");
    }
}
