/* SPDX-License-Identifier: GPL-2.0 */
/* There is no servicemanager: a guest's one server is binder's context object. */
#pragma once

#include <binder/Binder.h>
#include <binder/IPCThreadState.h>
#include <binder/Parcel.h>
#include <binder/ProcessState.h>
#include <err.h>
#include <linux/android/binder.h>
#include <sys/ioctl.h>

/* Calls are served by the thread that joins the pool, and by no other. */
inline void become_context_object(const android::sp<android::BBinder> &server)
{
	flat_binder_object object = {};
	int binder;

	android::IPCThreadState::self()->setTheContextObject(server);
	android::ProcessState::self()->setThreadPoolMaxThreadCount(0);
	android::IPCThreadState::self()->setupPolling(&binder);
	/* becomeContextManager() would refuse descriptors and ask for security contexts. */
	object.flags = FLAT_BINDER_FLAG_ACCEPTS_FDS;
	/* Binder lets go of the previous server some time after that has ended. */
	for (int tries = 1; ioctl(binder, BINDER_SET_CONTEXT_MGR_EXT, &object); tries++) {
		if (errno != EBUSY || tries == 1000)
			err(1, "BINDER_SET_CONTEXT_MGR_EXT");
		usleep(10000);
	}
}

inline android::status_t transact(uint32_t call, const android::Parcel &request, android::Parcel *reply)
{
	auto server = android::ProcessState::self()->getContextObject(nullptr);

	return server ? server->transact(call, request, reply) : android::DEAD_OBJECT;
}
