// SPDX-License-Identifier: GPL-2.0
/* Serves the calls of service.h. Prints its word size once it can be reached. */

#include <androidfw/CursorWindow.h>
#include <binder/MemoryBase.h>
#include <binder/MemoryDealer.h>
#include <binder/MemoryHeapBase.h>
#include <cutils/ashmem.h>

#include "service.h"

using namespace android;

static sp<IMemory> new_heap(size_t size, uint32_t flags, const char *name)
{
	return sp<MemoryBase>::make(sp<MemoryHeapBase>::make(size, flags, name), 0, size);
}

static status_t send_filled(const sp<IMemory> &memory, int seed, Parcel *reply)
{
	if (memory) {
		if (memory->getMemory()->getHeapID() < 0)
			return NO_MEMORY;
		fill(memory->unsecurePointer(), memory->size(), seed);
	}
	return reply->writeStrongBinder(IInterface::asBinder(memory));
}

static status_t send_slices(size_t size, int count, Parcel *reply)
{
	auto heap = sp<MemoryHeapBase>::make(size * count, 0, "slices");
	status_t status = OK;

	for (int i = 0; i < count && status == OK; i++)
		status = send_filled(sp<MemoryBase>::make(heap, i * size, size), i, reply);
	return status;
}

static status_t send_blob(size_t size, Parcel *reply)
{
	Parcel::WritableBlob blob;
	status_t status = reply->writeBlob(size, false, &blob);

	if (status == OK)
		fill(blob.data(), size, 0);
	return status;
}

static status_t send_window(int rows, Parcel *reply)
{
	CursorWindow *created;

	if (CursorWindow::create(String8("rows"), WINDOW_SIZE, &created))
		return NO_MEMORY;
	std::unique_ptr<CursorWindow> window(created);

	window->setNumColumns(2);
	for (int row = 0; row < rows; row++) {
		std::string text = row_text(row);

		if (window->allocRow() || window->putLong(row, 0, row) ||
		    window->putString(row, 1, text.c_str(), text.size() + 1))
			return NO_MEMORY;
	}
	return window->writeToParcel(reply);
}

static status_t check_region(int fd, int seed, Parcel *reply)
{
	auto heap = sp<MemoryHeapBase>::make(fd, ashmem_get_size_region(fd), IMemoryHeap::READ_ONLY);

	return reply->writeBool(holds(heap->getBase(), heap->getSize(), seed));
}

class Server : public BBinder {
	status_t onTransact(uint32_t call, const Parcel &request, Parcel *reply, uint32_t flags) override
	{
		int first = request.readInt32(), second = request.readInt32();

		switch (call) {
		case GET_COUNTER:
			if (!counter)
				counter = new_heap(sizeof(uint32_t), 0, "counter");
			return reply->writeStrongBinder(IInterface::asBinder(counter));
		case NEW_HEAP:
			return send_filled(new_heap(first, second, "heap"), 0, reply);
		case NEW_SLICES:
			return send_slices(first, second, reply);
		case DEAL:
			if (!dealer)
				dealer = sp<MemoryDealer>::make(DEALER_SIZE, "dealer");
			return send_filled(dealer->allocate(first), second, reply);
		case CHECK_MEMORY: {
			sp<IMemory> memory = read_memory(request);

			return reply->writeBool(holds(memory->unsecurePointer(), memory->size(), first));
		}
		case NEW_BLOB:
			return send_blob(first, reply);
		case NEW_WINDOW:
			return send_window(first, reply);
		case CHECK_REGION:
			return check_region(request.readFileDescriptor(), first, reply);
		default:
			return BBinder::onTransact(call, request, reply, flags);
		}
	}

	sp<IMemory> counter;
	sp<MemoryDealer> dealer;
};

int main()
{
	become_context_object(sp<Server>::make());
	printf("%zu-bit\n", 8 * sizeof(void *));
	fflush(stdout);
	IPCThreadState::self()->joinThreadPool();
	return 1;
}
