// SPDX-License-Identifier: GPL-2.0
/*
 * Android's own JNI file for OsConstants, bound by name. Registering it cannot
 * work: OpenJDK's FindClass() initialises the class, which calls the method.
 */

#include <android_system_OsConstants.cpp>

extern "C" void Java_android_system_OsConstants_initConstants(JNIEnv *env, jclass constants)
{
	OsConstants_initConstants(env, constants);
}
