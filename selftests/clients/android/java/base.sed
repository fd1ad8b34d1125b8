# SPDX-License-Identifier: GPL-2.0
#
# Gives two classes of OpenJDK's source the members that they have on Android.

/^public final class FileDescriptor {/a\
    public int getInt$() { return fd; }\
    public void setInt$(int number) { fd = number; }

s/^class DirectByteBuffer\b/public &/

# OpenJDK has a subclass for read-only buffers, so this leaves it to the mapping to refuse a write.
/^ *private final Cleaner cleaner;/a\
    public DirectByteBuffer(int size, long address, FileDescriptor fd, Runnable unmapper, boolean readOnly) {\
        this(size, address, fd, unmapper, false, null);\
    }
