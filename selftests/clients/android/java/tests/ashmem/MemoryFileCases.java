// SPDX-License-Identifier: GPL-2.0
package ashmem;

import static ashmem.Kernel.MIB;
import static ashmem.Kernel.PAGE;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import android.os.MemoryFile;
import android.os.ParcelFileDescriptor;
import ashmem.Peer.Call;
import java.io.FileDescriptor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.After;
import org.junit.Test;

/** For the MemoryFile of either release. */
@SuppressWarnings("deprecation") // allowPurging()
public final class MemoryFileCases {
    private final List<MemoryFile> files = new ArrayList<>();

    private MemoryFile filled(int size, int seed) throws IOException {
        MemoryFile file = new MemoryFile("file", size);
        files.add(file);
        Data.fill(file, seed);
        return file;
    }

    @After
    public void closeFiles() {
        for (MemoryFile file : files) {
            file.close();
        }
    }

    private static void assertHolds(MemoryFile file, int seed) throws IOException {
        assertEquals("checksum", Data.checksum(seed, file.length()), Data.checksum(file));
    }

    private static void assertPurged(MemoryFile file) {
        IOException thrown = assertThrows(IOException.class, () -> file.readBytes(new byte[1], 0, 0, 1));
        assertTrue(thrown.toString(), String.valueOf(thrown.getMessage()).endsWith(" purged"));
    }

    @Test
    public void anotherProcessReadsWhatWasWritten() throws Exception {
        MemoryFile file = filled(MIB + 123, 1);
        try (ParcelFileDescriptor fd = ParcelFileDescriptor.dup(file.getFileDescriptor())) {
            assertEquals(Data.checksum(1, MIB + 123), Peer.call(Call.READ_FILE, fd));
            Data.fill(file, 2);
            assertEquals(Data.checksum(2, MIB + 123), Peer.call(Call.READ_FILE, fd));
        }
    }

    @Test
    public void theRegionHasTheNameAndTheExactSize() throws Exception {
        assertEquals(12345, MemoryFile.getSize(filled(12345, 1).getFileDescriptor()));
        assertTrue(Kernel.read("/proc/self/maps").contains(" /dev/ashmem/file (deleted)\n"));
    }

    @Test
    public void pressurePurgesOnlyTheFileThatAllowsIt() throws Exception {
        try (Cgroup cgroup = new Cgroup(16 * MIB)) {
            MemoryFile kept = filled(2 * MIB, 1);
            MemoryFile cache = filled(8 * MIB, 2);
            cache.allowPurging(true);
            MemoryFile pressure = filled(8 * MIB, 3);

            assertTrue(cgroup.reachedLimit());
            assertPurged(cache);
            assertHolds(kept, 1);
            assertHolds(pressure, 3);
        }
    }

    @Test
    public void nothingIsPurgedWithoutPressure() throws Exception {
        try (Cgroup cgroup = new Cgroup(32 * MIB)) {
            MemoryFile cache = filled(8 * MIB, 1);
            cache.allowPurging(true);
            filled(8 * MIB, 2);

            assertFalse(cgroup.reachedLimit());
            assertEquals(8 * MIB, Kernel.fdinfo(cache.getFileDescriptor(), "unpinned"));
            assertHolds(cache, 1);
        }
    }

    @Test
    public void eachAccessLeavesTheFileUnpinned() throws Exception {
        MemoryFile file = filled(25 * PAGE, 0);
        FileDescriptor fd = file.getFileDescriptor();
        assertEquals(0, Kernel.fdinfo(fd, "unpinned"));
        file.allowPurging(true);
        for (int seed = 1; seed < 4; seed++) {
            Data.fill(file, seed);
            assertEquals(25 * PAGE, Kernel.fdinfo(fd, "unpinned"));
            assertHolds(file, seed);
            assertEquals(25 * PAGE, Kernel.fdinfo(fd, "unpinned"));
        }
        file.allowPurging(false);
        Kernel.purgeAll(fd);
        assertHolds(file, 3);
    }

    @Test
    public void aPurgeIsReportedOnceAndTheFileServesAgain() throws Exception {
        MemoryFile file = filled(MIB, 1);
        Kernel.purgeAll(file.getFileDescriptor());
        file.allowPurging(true);
        assertEquals(MIB / PAGE, Kernel.purgeAll(file.getFileDescriptor()));
        assertPurged(file);
        assertEquals(Data.checksum(ByteBuffer.allocate(MIB)), Data.checksum(file));
        Data.fill(file, 2);
        assertHolds(file, 2);
    }

    /** Only the pin around each access keeps a purge out of the middle of a copy. */
    @Test
    public void amidPurgesAReadIsWholeOrThrows() throws Exception {
        MemoryFile file = filled(MIB, 0);
        byte[] written = Data.bytes(1, 0, MIB);
        byte[] read = new byte[MIB];
        int checksum = Data.checksum(1, MIB);
        AtomicBoolean done = new AtomicBoolean();
        FutureTask<Void> purger = new FutureTask<>(() -> {
            while (!done.get()) {
                Kernel.purgeAll(file.getFileDescriptor());
                Thread.sleep(1);
            }
            return null;
        });
        int whole = 0;
        int purged = 0;

        file.allowPurging(true);
        new Thread(purger).start();
        try {
            for (int round = 0; round < 100_000 && (whole < 30 || purged < 30); round++) {
                try {
                    file.writeBytes(written, 0, 0, MIB);
                    file.readBytes(read, 0, 0, MIB);
                    assertEquals("checksum", checksum, Data.checksum(ByteBuffer.wrap(read)));
                    whole++;
                } catch (IOException e) {
                    assertTrue(e.toString(), String.valueOf(e.getMessage()).endsWith(" purged"));
                    purged++;
                }
            }
        } finally {
            done.set(true);
            purger.get();
        }
        assertTrue(whole + " whole, " + purged + " purged", whole >= 30 && purged >= 30);
    }

    @Test
    public void aClosedFileGivesItsMemoryBack() throws Exception {
        try (Cgroup cgroup = new Cgroup(32 * MIB)) {
            MemoryFile file = filled(4 * MIB, 1);
            cgroup.assertHolds(4 * MIB);
            file.close();
            cgroup.assertHolds(0);
        }
    }

    @Test
    public void aCollectedFileGivesItsMemoryBack() throws Exception {
        try (Cgroup cgroup = new Cgroup(32 * MIB)) {
            filled(4 * MIB, 1);
            System.gc();
            cgroup.assertHolds(4 * MIB);
            files.clear();
            System.gc();
            cgroup.assertHolds(0);
        }
    }
}
