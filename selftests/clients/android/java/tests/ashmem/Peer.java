// SPDX-License-Identifier: GPL-2.0
package ashmem;

import static android.system.OsConstants.MAP_SHARED;
import static android.system.OsConstants.PROT_READ;
import static android.system.OsConstants.PROT_WRITE;

import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.Parcelable;
import android.os.SharedMemory;
import android.system.ErrnoException;
import android.system.Os;
import android.util.MemoryIntArray;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The second process: a JVM with Android 14's classes, which the tests call through binder. */
public final class Peer {
    /** What a call takes, and what it returns if not 0. The peer keeps one mapping and one array. */
    public enum Call {
        /** ParcelFileDescriptor: the checksum of its region */
        READ_FILE,
        /** SharedMemory: the checksum of its region */
        READ,
        /** SharedMemory: the errno of mapReadWrite() */
        MAP,
        /** seed, for the mapping */
        FILL,
        /** nothing: the checksum of the mapping */
        CHECKSUM,
        /** nothing */
        UNMAP,
        /** SharedMemory: 1 if setProtect() grants the right to write */
        ALLOW_WRITING,
        /** SharedMemory: the errno of mprotect(), from reading to writing */
        UPGRADE_MAPPING,
        /** size */
        NEW_ARRAY,
        /** nothing: the MemoryIntArray */
        PEEK_ARRAY,
        /** index: the value */
        GET,
        /** index, value */
        SET,
        /** nothing */
        CLOSE_ARRAY,
        /** MemoryIntArray: its last value */
        GET_LAST,
    }

    private static ByteBuffer mapping;
    private static MemoryIntArray array;

    public static int call(Call call, Object... arguments) {
        return (Integer) ask(call, arguments);
    }

    /** An argument or a result is an Integer or a Parcelable. */
    public static Object ask(Call call, Object... arguments) {
        Parcel request = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        try {
            for (Object argument : arguments) {
                write(request, argument);
            }
            transact(call.ordinal(), request.address, reply.address);
            return call == Call.PEEK_ARRAY ? reply.readParcelable(null) : (Object) reply.readInt();
        } finally {
            request.recycle();
            reply.recycle();
        }
    }

    private static void write(Parcel parcel, Object value) {
        if (value instanceof Parcelable object) {
            parcel.writeParcelable(object, 0);
        } else {
            parcel.writeInt((Integer) value);
        }
    }

    public static void main(String[] arguments) {
        Android.start("14");
        serve();
    }

    /** Called by serve(), which logs an exception and fails the transaction. */
    private static void onTransact(int call, long request, long reply) throws IOException {
        Object result;
        try {
            result = answer(Call.values()[call], new Parcel(request));
        } catch (ErrnoException e) {
            result = e.errno;
        }
        write(new Parcel(reply), result);
    }

    private static Object answer(Call call, Parcel request) throws IOException, ErrnoException {
        switch (call) {
            case READ_FILE -> {
                ParcelFileDescriptor file = request.readParcelable(null);
                try (SharedMemory memory = SharedMemory.fromFileDescriptor(file)) {
                    return answer(Call.READ, memory);
                }
            }
            case READ, MAP, ALLOW_WRITING, UPGRADE_MAPPING -> {
                try (SharedMemory memory = request.readParcelable(null)) {
                    return answer(call, memory);
                }
            }
            case FILL -> Data.fill(mapping, request.readInt());
            case CHECKSUM -> {
                return Data.checksum(mapping);
            }
            case UNMAP -> SharedMemory.unmap(mapping);
            case NEW_ARRAY -> array = new MemoryIntArray(request.readInt());
            case PEEK_ARRAY -> {
                return array;
            }
            case GET -> {
                return array.get(request.readInt());
            }
            case SET -> array.set(request.readInt(), request.readInt());
            case CLOSE_ARRAY -> array.close();
            case GET_LAST -> {
                try (MemoryIntArray other = request.readParcelable(null)) {
                    return other.get(other.size() - 1);
                }
            }
        }
        return 0;
    }

    private static int answer(Call call, SharedMemory memory) throws ErrnoException {
        switch (call) {
            case READ -> {
                ByteBuffer buffer = memory.mapReadOnly();
                int sum = Data.checksum(buffer);
                SharedMemory.unmap(buffer);
                return sum;
            }
            case MAP -> mapping = memory.mapReadWrite();
            case ALLOW_WRITING -> {
                return memory.setProtect(PROT_READ | PROT_WRITE) ? 1 : 0;
            }
            case UPGRADE_MAPPING -> {
                long address = Os.mmap(0, memory.getSize(), PROT_READ, MAP_SHARED, memory.getFileDescriptor(), 0);
                try {
                    Kernel.mprotect(address, memory.getSize(), PROT_READ | PROT_WRITE);
                } finally {
                    Os.munmap(address, memory.getSize());
                }
            }
            default -> throw new IllegalArgumentException(call.name());
        }
        return 0;
    }

    private static native void transact(int call, long request, long reply);

    private static native void serve();
}
