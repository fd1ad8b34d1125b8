// SPDX-License-Identifier: GPL-2.0
package ashmem;

import android.os.MemoryFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32;

/** Contents that differ by seed and from page to page. Copies and checksums keep the work out of the interpreter. */
final class Data {
    private static final int CHUNK = 64 << 10;

    /** A prime number of bytes, none 0, which is what lost memory reads as. */
    private static final int PERIOD = 251;

    /** The part of a seed's contents that begins at an offset. */
    static byte[] bytes(int seed, int offset, int size) {
        byte[] bytes = new byte[size];
        for (int i = 0; i < Math.min(size, PERIOD); i++) {
            bytes[i] = (byte) (1 + (seed + offset + i) % PERIOD);
        }
        for (int done = PERIOD; done < size; done *= 2) {
            System.arraycopy(bytes, 0, bytes, done, Math.min(done, size - done));
        }
        return bytes;
    }

    static void fill(MemoryFile file, int seed) throws IOException {
        for (int at = 0; at < file.length(); at += CHUNK) {
            int size = Math.min(CHUNK, file.length() - at);
            file.writeBytes(bytes(seed, at, size), 0, at, size);
        }
    }

    static void fill(ByteBuffer mapping, int seed) {
        for (int at = 0; at < mapping.capacity(); at += CHUNK) {
            mapping.put(at, bytes(seed, at, Math.min(CHUNK, mapping.capacity() - at)));
        }
    }

    /** The checksum of so much of a seed's contents. */
    static int checksum(int seed, int size) {
        CRC32 sum = new CRC32();
        for (int at = 0; at < size; at += CHUNK) {
            sum.update(bytes(seed, at, Math.min(CHUNK, size - at)));
        }
        return (int) sum.getValue();
    }

    static int checksum(MemoryFile file) throws IOException {
        CRC32 sum = new CRC32();
        byte[] chunk = new byte[CHUNK];
        for (int at = 0; at < file.length(); at += CHUNK) {
            sum.update(chunk, 0, file.readBytes(chunk, at, 0, Math.min(CHUNK, file.length() - at)));
        }
        return (int) sum.getValue();
    }

    static int checksum(ByteBuffer buffer) {
        CRC32 sum = new CRC32();
        sum.update(buffer.rewind());
        return (int) sum.getValue();
    }
}
