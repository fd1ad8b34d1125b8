// SPDX-License-Identifier: GPL-2.0
package ashmem;

import static android.system.OsConstants.EACCES;
import static android.system.OsConstants.EPERM;
import static android.system.OsConstants.PROT_READ;
import static ashmem.Kernel.MIB;
import static ashmem.Kernel.PAGE;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import android.os.ParcelFileDescriptor;
import android.os.SharedMemory;
import ashmem.Peer.Call;
import java.io.FileInputStream;
import java.nio.ByteBuffer;
import org.junit.After;
import org.junit.Before;
import org.junit.Test;

public final class SharedMemoryCases {
    private static final int SIZE = 2 * MIB;

    private Cgroup cgroup;
    private SharedMemory memory;
    private ByteBuffer mapping;

    @Before
    public void create() throws Exception {
        cgroup = new Cgroup(32 * MIB);
        memory = SharedMemory.create("shared", SIZE);
        mapping = memory.mapReadWrite();
        Data.fill(mapping, 1);
    }

    @After
    public void release() throws Exception {
        cgroup.close();
        if (mapping != null) {
            SharedMemory.unmap(mapping);
            memory.close();
        }
    }

    @Test
    public void twoProcessesSeeEachOthersWrites() {
        assertEquals(0, Peer.call(Call.MAP, memory));
        assertEquals(Data.checksum(1, SIZE), Peer.call(Call.CHECKSUM));
        Peer.call(Call.FILL, 2);
        assertEquals(Data.checksum(2, SIZE), Data.checksum(mapping));
        Peer.call(Call.UNMAP);
    }

    @Test
    public void aPartIsMappedAtItsOffset() throws Exception {
        ByteBuffer part = memory.map(PROT_READ, 3 * PAGE, 100);
        assertEquals(ByteBuffer.wrap(Data.bytes(1, 3 * PAGE, 100)), part);
        SharedMemory.unmap(part);
    }

    @Test
    public void setProtectKeepsAnotherProcessFromWriting() {
        assertEquals(1, Peer.call(Call.ALLOW_WRITING, memory));
        assertEquals(0, Peer.call(Call.UPGRADE_MAPPING, memory));

        assertTrue(memory.setProtect(PROT_READ));
        assertEquals(0, Peer.call(Call.ALLOW_WRITING, memory));
        assertEquals(EPERM, Peer.call(Call.MAP, memory));
        assertEquals(EACCES, Peer.call(Call.UPGRADE_MAPPING, memory));
        assertEquals(Data.checksum(1, SIZE), Peer.call(Call.READ, memory));
    }

    @Test
    public void setProtectSparesEarlierMappings() {
        assertEquals(0, Peer.call(Call.MAP, memory));
        assertTrue(memory.setProtect(PROT_READ));
        Peer.call(Call.FILL, 2);
        assertEquals(Data.checksum(2, SIZE), Data.checksum(mapping));
        Data.fill(mapping, 3);
        assertEquals(Data.checksum(3, SIZE), Peer.call(Call.CHECKSUM));
        Peer.call(Call.UNMAP);
    }

    @Test
    public void onlyARegionsDescriptorIsAccepted() throws Exception {
        try (SharedMemory copy = SharedMemory.fromFileDescriptor(memory.getFdDup())) {
            assertEquals(SIZE, copy.getSize());
        }
        for (String path : new String[] {"/dev/null", "/ashmem_linux.ko"}) {
            try (FileInputStream file = new FileInputStream(path)) {
                ParcelFileDescriptor other = ParcelFileDescriptor.dup(file.getFD());
                assertThrows(path, IllegalArgumentException.class, () -> SharedMemory.fromFileDescriptor(other));
            }
        }
    }

    @Test
    public void closedMemoryGoesWithItsLastMapping() throws Exception {
        assertEquals(0, Peer.call(Call.MAP, memory));
        SharedMemory.unmap(mapping);
        memory.close();
        assertEquals(Data.checksum(1, SIZE), Peer.call(Call.CHECKSUM));
        cgroup.assertHolds(SIZE);
        Peer.call(Call.UNMAP);
        cgroup.assertHolds(0);
    }

    @Test
    public void collectedMemoryGoesWithItsLastMapping() throws Exception {
        memory = null;
        System.gc();
        cgroup.assertHolds(SIZE);
        assertEquals(Data.checksum(1, SIZE), Data.checksum(mapping));
        mapping = null;
        System.gc();
        cgroup.assertHolds(0);
    }
}
