// SPDX-License-Identifier: GPL-2.0
package sun.misc;

import java.lang.ref.Cleaner.Cleanable;

/** The class of Java 8, on its successor. */
public final class Cleaner {
    private static final java.lang.ref.Cleaner THREAD = java.lang.ref.Cleaner.create();

    private final Cleanable action;

    private Cleaner(Cleanable action) {
        this.action = action;
    }

    public static Cleaner create(Object object, Runnable action) {
        return new Cleaner(THREAD.register(object, action));
    }

    public void clean() {
        action.clean();
    }
}
