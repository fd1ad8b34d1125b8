// SPDX-License-Identifier: GPL-2.0
package android.os;

import android.system.ErrnoException;
import android.system.Os;
import java.io.Closeable;
import java.io.FileDescriptor;
import java.io.IOException;

/** Owns a descriptor until it is closed or detached. */
public final class ParcelFileDescriptor implements Parcelable, Closeable {
    public static final Creator<ParcelFileDescriptor> CREATOR = new Creator<>() {
        @Override
        public ParcelFileDescriptor createFromParcel(Parcel parcel) {
            return new ParcelFileDescriptor(parcel.readRawFileDescriptor());
        }

        @Override
        public ParcelFileDescriptor[] newArray(int size) {
            return new ParcelFileDescriptor[size];
        }
    };

    private final FileDescriptor fd;

    private ParcelFileDescriptor(FileDescriptor fd) {
        this.fd = fd;
    }

    public static ParcelFileDescriptor dup(FileDescriptor original) throws IOException {
        try {
            return new ParcelFileDescriptor(Os.dup(original));
        } catch (ErrnoException e) {
            throw e.rethrowAsIOException();
        }
    }

    public static ParcelFileDescriptor fromFd(int number) throws IOException {
        FileDescriptor original = new FileDescriptor();
        original.setInt$(number);
        return dup(original);
    }

    public int detachFd() {
        int number = fd.getInt$();
        fd.setInt$(-1);
        return number;
    }

    @Override
    public void close() throws IOException {
        try {
            if (fd.valid()) {
                Os.close(fd);
            }
        } catch (ErrnoException e) {
            throw e.rethrowAsIOException();
        }
    }

    @Override
    public int describeContents() {
        return CONTENTS_FILE_DESCRIPTOR;
    }

    @Override
    public void writeToParcel(Parcel parcel, int flags) {
        parcel.writeFileDescriptor(fd);
    }
}
