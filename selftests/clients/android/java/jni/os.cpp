// SPDX-License-Identifier: GPL-2.0
/* android.system.Os: one system call each. */

#include <fcntl.h>
#include <nativehelper/JNIPlatformHelp.h>
#include <sys/mman.h>
#include <unistd.h>

#define OS(type, name, ...) extern "C" type Java_android_system_Os_##name(JNIEnv *env, jclass, __VA_ARGS__)

static long checked(JNIEnv *env, const char *call, long result)
{
	if (result == -1)
		jniThrowErrnoException(env, call, errno);
	return result;
}

OS(jlong, mmap, jlong address, jlong size, jint prot, jint flags, jobject descriptor, jlong offset)
{
	int fd = jniGetFDFromFileDescriptor(env, descriptor);

	return checked(env, "mmap", long(mmap(reinterpret_cast<void *>(address), size, prot, flags, fd, offset)));
}

OS(void, munmap, jlong address, jlong size)
{
	checked(env, "munmap", munmap(reinterpret_cast<void *>(address), size));
}

OS(jobject, dup, jobject descriptor)
{
	int fd = checked(env, "dup", fcntl(jniGetFDFromFileDescriptor(env, descriptor), F_DUPFD_CLOEXEC, 0));

	return fd == -1 ? nullptr : jniCreateFileDescriptor(env, fd);
}

OS(void, close, jobject descriptor)
{
	int fd = jniGetFDFromFileDescriptor(env, descriptor);

	jniSetFileDescriptorOfFD(env, descriptor, -1);
	checked(env, "close", close(fd));
}

OS(jstring, strerror, jint error)
{
	return env->NewStringUTF(strerror(error));
}
