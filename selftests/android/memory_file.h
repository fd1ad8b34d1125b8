/* SPDX-License-Identifier: GPL-2.0 */
/* A replay of the calls that Java's android.os.MemoryFile makes to libcutils. */
#pragma once

#include <cutils/ashmem.h>
#include <linux/ashmem.h>
#include <log/log.h>
#include <sys/mman.h>

class MemoryFile {
public:
	explicit MemoryFile(int fd) : fd(fd), size(ashmem_get_size_region(fd))
	{
		data = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
		LOG_ALWAYS_FATAL_IF(data == MAP_FAILED, "mmap: %m");
	}

	MemoryFile(const MemoryFile &) = delete;

	~MemoryFile()
	{
		munmap(data, size);
	}

	void allow_purging()
	{
		unpin();
		purgeable = true;
	}

	/* Calls use(data, size), or returns false where Java throws "has been purged". */
	template <typename Use> bool access(Use use)
	{
		if (purgeable && pin() == ASHMEM_WAS_PURGED)
			return false;
		use(data, size);
		if (purgeable)
			unpin();
		return true;
	}

	const int fd, size;

private:
	int pin()
	{
		int result = ashmem_pin_region(fd, 0, 0);

		LOG_ALWAYS_FATAL_IF(result < 0, "pin: %m");
		return result;
	}

	void unpin()
	{
		LOG_ALWAYS_FATAL_IF(ashmem_unpin_region(fd, 0, 0) < 0, "unpin: %m");
	}

	void *data;
	bool purgeable = false;
};
