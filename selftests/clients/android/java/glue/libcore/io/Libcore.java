// SPDX-License-Identifier: GPL-2.0
package libcore.io;

import android.system.Os;

/** ErrnoException's way to strerror(). */
public final class Libcore {
    public static final Os os = new Os();
}
