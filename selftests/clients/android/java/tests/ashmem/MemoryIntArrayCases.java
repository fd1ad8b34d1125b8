// SPDX-License-Identifier: GPL-2.0
package ashmem;

import static ashmem.Kernel.MIB;
import static ashmem.Kernel.PAGE;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;

import android.os.SharedMemory;
import android.util.MemoryIntArray;
import android.util.RemoteIntArray;
import java.io.IOException;
import org.junit.Test;

public final class MemoryIntArrayCases {
    private MemoryIntArray array;

    @Test
    public void anotherProcessReadsWhatWasSet() throws Exception {
        RemoteIntArray remote = new RemoteIntArray(1);
        try (MemoryIntArray local = new MemoryIntArray(1024)) {
            local.set(1023, 42);
            assertEquals(42, remote.accessLastElementInRemoteProcess(local));
        } finally {
            remote.destroy();
        }
    }

    /** An owner unpins the array as it closes it. */
    @Test
    public void aPurgeIsReportedToAReaderInAnotherProcess() throws Exception {
        RemoteIntArray owner = new RemoteIntArray(1);
        try (MemoryIntArray reader = owner.peekInstance(); SharedMemory any = SharedMemory.create(null, 1)) {
            owner.set(0, 42);
            Kernel.purgeAll(any.getFileDescriptor());
            assertEquals(42, reader.get(0));
            owner.destroy();
            assertEquals(1, Kernel.purgeAll(any.getFileDescriptor()));
            assertEquals("ashmem region was purged", assertThrows(IOException.class, () -> reader.get(0)).getMessage());
        }
    }

    @Test
    public void aClosedArrayGivesItsMemoryBack() throws Exception {
        try (Cgroup cgroup = new Cgroup(32 * MIB)) {
            fillArray(cgroup);
            array.close();
            cgroup.assertHolds(0);
        }
    }

    @Test
    public void aCollectedArrayGivesItsMemoryBack() throws Exception {
        try (Cgroup cgroup = new Cgroup(32 * MIB)) {
            fillArray(cgroup);
            array = null;
            System.gc();
            cgroup.assertHolds(0);
        }
    }

    private void fillArray(Cgroup cgroup) throws Exception {
        array = new MemoryIntArray(1);
        array.set(0, 1);
        cgroup.assertHolds(PAGE);
    }
}
