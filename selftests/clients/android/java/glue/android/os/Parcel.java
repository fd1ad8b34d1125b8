// SPDX-License-Identifier: GPL-2.0
package android.os;

import java.io.FileDescriptor;

/** A handle on a Parcel of libbinder: see jni/binder.cpp. */
public final class Parcel {
    public final long address;

    public Parcel(long address) {
        this.address = address;
    }

    public static Parcel obtain() {
        return new Parcel(create());
    }

    public void recycle() {
        destroy(address);
    }

    public void setDataPosition(int position) {
        seek(address, position);
    }

    public void writeInt(int value) {
        putInt(address, value);
    }

    public int readInt() {
        return getInt(address);
    }

    public void writeFileDescriptor(FileDescriptor fd) {
        putDescriptor(address, fd);
    }

    public FileDescriptor readRawFileDescriptor() {
        return getDescriptor(address);
    }

    public void writeParcelable(Parcelable object, int flags) {
        putString(address, object.getClass().getName());
        object.writeToParcel(this, flags);
    }

    @SuppressWarnings("unchecked")
    public <T extends Parcelable> T readParcelable(ClassLoader loader) {
        return (T) readParcelable(loader, Parcelable.class);
    }

    public <T> T readParcelable(ClassLoader loader, Class<T> type) {
        try {
            Object creator = Class.forName(getString(address)).getField("CREATOR").get(null);
            return type.cast(((Parcelable.Creator<?>) creator).createFromParcel(this));
        } catch (ReflectiveOperationException e) {
            throw new IllegalArgumentException(e);
        }
    }

    private static native long create();

    private static native void destroy(long parcel);

    private static native void seek(long parcel, int position);

    private static native void putInt(long parcel, int value);

    private static native int getInt(long parcel);

    private static native void putString(long parcel, String text);

    private static native String getString(long parcel);

    private static native void putDescriptor(long parcel, FileDescriptor fd);

    private static native FileDescriptor getDescriptor(long parcel);
}
