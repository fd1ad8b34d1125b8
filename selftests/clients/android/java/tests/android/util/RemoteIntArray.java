// SPDX-License-Identifier: GPL-2.0
package android.util;

import ashmem.Peer;
import ashmem.Peer.Call;

/** An array in another process. AOSP's MemoryIntArrayTest has this class on an Android service. */
public final class RemoteIntArray {
    public RemoteIntArray(int size) {
        Peer.call(Call.NEW_ARRAY, size);
    }

    public MemoryIntArray peekInstance() {
        return (MemoryIntArray) Peer.ask(Call.PEEK_ARRAY);
    }

    public int get(int index) {
        return Peer.call(Call.GET, index);
    }

    public void set(int index, int value) {
        Peer.call(Call.SET, index, value);
    }

    public int accessLastElementInRemoteProcess(MemoryIntArray array) {
        return Peer.call(Call.GET_LAST, array);
    }

    public void destroy() {
        Peer.call(Call.CLOSE_ARRAY);
    }
}
