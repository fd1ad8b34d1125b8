// SPDX-License-Identifier: GPL-2.0
package libcore.io;

import java.io.Closeable;
import java.io.IOException;

public final class IoUtils {
    /** Unlike Android's, this hides no error: the driver might be its cause. */
    public static void closeQuietly(Closeable object) throws IOException {
        if (object != null) {
            object.close();
        }
    }
}
