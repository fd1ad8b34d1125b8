// SPDX-License-Identifier: GPL-2.0
package ashmem;

import static org.junit.Assert.assertEquals;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;

/** Keeps this JVM in a new memory cgroup, which pays only for what the JVM takes from then on. */
final class Cgroup implements Closeable {
    private static final String ROOT = "/sys/fs/cgroup";

    private final String path = ROOT + "/java-" + System.nanoTime();

    Cgroup(int limit) throws IOException {
        Kernel.write(ROOT + "/cgroup.subtree_control", "+memory");
        if (!new File(path).mkdir()) {
            throw new IOException("cannot make " + path);
        }
        Kernel.write(path + "/memory.max", Integer.toString(limit));
        Kernel.write(path + "/cgroup.procs", "0");
    }

    boolean reachedLimit() throws IOException {
        return Kernel.figure(path + "/memory.events", "max ") > 0;
    }

    /** Waits for the cgroup to hold exactly so much shared memory: the kernel's figure lags by seconds. */
    void assertHolds(long bytes) throws IOException, InterruptedException {
        for (int i = 0; i < 400 && shmem() != bytes; i++) {
            Thread.sleep(50);
        }
        assertEquals("bytes of shared memory", bytes, shmem());
    }

    private long shmem() throws IOException {
        return Kernel.figure(path + "/memory.stat", "shmem ");
    }

    @Override
    public void close() throws IOException {
        Kernel.write(ROOT + "/cgroup.procs", "0");
        if (!new File(path).delete()) {
            throw new IOException("cannot remove " + path);
        }
    }
}
