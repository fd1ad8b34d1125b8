// SPDX-License-Identifier: GPL-2.0
/* Registers the JNI files of Android's release ANDROID_RELEASE, as its runtime does when it starts. */

#include <android_runtime/AndroidRuntime.h>
#include <nativehelper/JNIHelp.h>

namespace android {

int register_android_os_MemoryFile(JNIEnv *env);
int register_android_os_SharedMemory(JNIEnv *env);
int register_android_util_MemoryIntArray(JNIEnv *env);

int AndroidRuntime::registerNativeMethods(JNIEnv *env, const char *name, const JNINativeMethod *methods, int count)
{
	return jniRegisterNativeMethods(env, name, methods, count);
}

}

extern "C" void Java_ashmem_Android_register(JNIEnv *env, jclass)
{
	android::register_android_os_MemoryFile(env);
#if ANDROID_RELEASE >= 14
	android::register_android_os_SharedMemory(env);
	android::register_android_util_MemoryIntArray(env);
#endif
}
