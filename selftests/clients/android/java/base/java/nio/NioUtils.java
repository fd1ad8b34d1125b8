// SPDX-License-Identifier: GPL-2.0
package java.nio;

public final class NioUtils {
    private NioUtils() {}

    public static void freeDirectBuffer(ByteBuffer buffer) {
        ((DirectByteBuffer) buffer).cleaner().clean();
    }
}
