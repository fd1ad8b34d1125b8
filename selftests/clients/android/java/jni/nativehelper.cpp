// SPDX-License-Identifier: GPL-2.0
/* The part of nativehelper that is not in its headers. Its own looks for the fields of Android's classes. */

#include <android/file_descriptor_jni.h>

static jclass descriptor_class(JNIEnv *env)
{
	return env->FindClass("java/io/FileDescriptor");
}

static jfieldID number_field(JNIEnv *env)
{
	static jfieldID field = env->GetFieldID(descriptor_class(env), "fd", "I");

	return field;
}

jobject AFileDescriptor_create(JNIEnv *env)
{
	jclass type = descriptor_class(env);

	return env->NewObject(type, env->GetMethodID(type, "<init>", "()V"));
}

int AFileDescriptor_getFd(JNIEnv *env, jobject descriptor)
{
	return env->GetIntField(descriptor, number_field(env));
}

void AFileDescriptor_setFd(JNIEnv *env, jobject descriptor, int number)
{
	env->SetIntField(descriptor, number_field(env), number);
}
