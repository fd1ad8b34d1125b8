// SPDX-License-Identifier: GPL-2.0
/* android.os.Parcel and ashmem.Peer, on libbinder. */

#include <nativehelper/JNIPlatformHelp.h>
#include <nativehelper/ScopedUtfChars.h>

#include "context.h"

using namespace android;

#define PARCEL(type, name, ...) \
	extern "C" type Java_android_os_Parcel_##name([[maybe_unused]] JNIEnv *env, jclass, ##__VA_ARGS__)

static bool failed(JNIEnv *env, status_t status)
{
	if (status != OK)
		jniThrowRuntimeException(env, statusToString(status).c_str());
	return status != OK;
}

/* Java holds a Parcel's address in a long. */
static_assert(sizeof(Parcel *) == sizeof(jlong));

PARCEL(Parcel *, create)
{
	return new Parcel;
}

PARCEL(void, destroy, Parcel *parcel)
{
	delete parcel;
}

PARCEL(void, seek, Parcel *parcel, jint position)
{
	parcel->setDataPosition(position);
}

PARCEL(void, putInt, Parcel *parcel, jint value)
{
	failed(env, parcel->writeInt32(value));
}

PARCEL(jint, getInt, Parcel *parcel)
{
	jint value = 0;

	failed(env, parcel->readInt32(&value));
	return value;
}

PARCEL(void, putString, Parcel *parcel, jstring text)
{
	failed(env, parcel->writeUtf8AsUtf16(std::string(ScopedUtfChars(env, text).c_str())));
}

PARCEL(jstring, getString, Parcel *parcel)
{
	std::string text;

	return failed(env, parcel->readUtf8FromUtf16(&text)) ? nullptr : env->NewStringUTF(text.c_str());
}

PARCEL(void, putDescriptor, Parcel *parcel, jobject descriptor)
{
	failed(env, parcel->writeDupFileDescriptor(jniGetFDFromFileDescriptor(env, descriptor)));
}

PARCEL(jobject, getDescriptor, Parcel *parcel)
{
	base::unique_fd fd;

	return failed(env, parcel->readUniqueFileDescriptor(&fd)) ? nullptr : jniCreateFileDescriptor(env, fd.release());
}

extern "C" void Java_ashmem_Peer_transact(JNIEnv *env, jclass, jint call, Parcel *request, Parcel *reply)
{
	failed(env, transact(IBinder::FIRST_CALL_TRANSACTION + call, *request, reply));
}

/* Hands each call to Peer.onTransact(), on the thread that made it. */
class Server : public BBinder {
public:
	Server(JNIEnv *env, jclass peer) : env(env), peer(peer)
	{
	}

private:
	status_t onTransact(uint32_t call, const Parcel &request, Parcel *reply, uint32_t) override
	{
		env->CallStaticVoidMethod(peer, env->GetStaticMethodID(peer, "onTransact", "(IJJ)V"),
					  call - FIRST_CALL_TRANSACTION, &request, reply);
		if (!env->ExceptionCheck())
			return OK;
		env->ExceptionDescribe();
		return UNKNOWN_ERROR;
	}

	JNIEnv *const env;
	const jclass peer;
};

extern "C" void Java_ashmem_Peer_serve(JNIEnv *env, jclass peer)
{
	become_context_object(sp<Server>::make(env, peer));
	puts("ready");
	fflush(stdout);
	IPCThreadState::self()->joinThreadPool();
}
