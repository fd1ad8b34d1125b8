// SPDX-License-Identifier: GPL-2.0
package ashmem;

import android.os.MemoryFileTest;
import android.util.MemoryIntArrayTest;
import java.io.FileInputStream;
import java.io.IOException;
import java.util.List;
import org.junit.runner.Description;
import org.junit.runner.JUnitCore;
import org.junit.runner.Request;
import org.junit.runner.Result;
import org.junit.runner.notification.Failure;

/**
 * Usage: Main RELEASE with|without LOG
 *
 * <p>Runs the cases for Android's release 6 or 14, and prints TAP results without numbers. Without the
 * module a case must fail, and libcutils must have named the cause in LOG, the standard error of both JVMs.
 */
public final class Main {
    /** It races with a service, and leaves arrays whose finalizers unmap more than they mapped. */
    private static final String NEVER_RUN = "testAshmemSizeMatchesMemoryIntArraySize";

    /** It ends before the device is opened, so it cannot fail for want of it. */
    private static final String NEEDS_NO_DEVICE = "testOverMaxSize";

    /** It takes one page after another until one is purged, in a time that grows with their square. */
    private static final String NEEDS_A_LIMIT = "testPurge";

    public static void main(String[] arguments) throws IOException {
        String release = arguments[0];
        boolean withModule = arguments[1].equals("with");
        Android.start(release);
        List<Class<?>> classes = release.equals("6")
                ? List.of(MemoryFileTest.class, MemoryFileCases.class)
                : List.of(MemoryFileTest.class, MemoryFileCases.class, SharedMemoryCases.class,
                        MemoryIntArrayTest.class, MemoryIntArrayCases.class);

        try (FileInputStream log = new FileInputStream(arguments[2])) {
            log.readAllBytes();
            for (Class<?> tests : classes) {
                for (Description test : Request.aClass(tests).getRunner().getDescription().getChildren()) {
                    String method = test.getMethodName();
                    if (method.equals(NEVER_RUN) || !withModule && method.equals(NEEDS_NO_DEVICE)) {
                        continue;
                    }
                    Result result = run(Request.method(tests, method), method);
                    String name = "Android " + release + " " + tests.getSimpleName() + "." + method;
                    report(name, withModule, result, new String(log.readAllBytes()));
                }
            }
        }
    }

    private static Result run(Request request, String method) throws IOException {
        if (!method.equals(NEEDS_A_LIMIT)) {
            return new JUnitCore().run(request);
        }
        try (Cgroup cgroup = new Cgroup(2 * Kernel.MIB)) {
            Result result = new JUnitCore().run(request);
            // The test takes any IOException for a purge.
            if (result.wasSuccessful() && !cgroup.reachedLimit()) {
                throw new AssertionError(method + " ended before there was pressure");
            }
            return result;
        }
    }

    private static void report(String name, boolean withModule, Result result, String log) {
        boolean ok = result.getRunCount() == 1 && (withModule
                ? result.wasSuccessful()
                : !result.wasSuccessful() && log.contains("/dev/ashmem(error = No such file or directory)"));
        if (!ok) {
            for (Failure failure : result.getFailures()) {
                log += failure.getTrimmedTrace();
            }
            System.out.println("# " + log.strip().replace("\n", "\n# "));
        }
        System.out.println((ok ? "ok " : "not ok ") + name + (withModule ? "" : " fails without the module"));
    }
}
