// SPDX-License-Identifier: GPL-2.0
/* ashmem.Kernel: the calls that the tests need and Android's Java lacks. */

#include <linux/ashmem.h>
#include <nativehelper/JNIPlatformHelp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

extern "C" jint Java_ashmem_Kernel_purgeAll(JNIEnv *env, jclass, jobject region)
{
	int pages = ioctl(jniGetFDFromFileDescriptor(env, region), ASHMEM_PURGE_ALL_CACHES);

	if (pages == -1)
		jniThrowIOException(env, errno);
	return pages;
}

extern "C" void Java_ashmem_Kernel_mprotect(JNIEnv *env, jclass, jlong address, jlong size, jint prot)
{
	if (mprotect(reinterpret_cast<void *>(address), size, prot))
		jniThrowErrnoException(env, "mprotect", errno);
}
