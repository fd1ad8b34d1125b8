/* SPDX-License-Identifier: GPL-2.0 */
/* What server.cpp offers over binder, and the data that both sides expect. */
#pragma once

#include <binder/IMemory.h>
#include <string>

#include "context.h"

/* Each call takes two integers. FILLED memory holds the pattern of seed 0. */
enum Call : uint32_t {
	/* () -> IMemory: the one counter, a uint32_t that starts at 0 */
	GET_COUNTER = android::IBinder::FIRST_CALL_TRANSACTION,
	/* (size, flags) -> IMemory: all of a new heap, FILLED */
	NEW_HEAP,
	/* (size, count) -> IMemory...: slices of a new heap; slice N has seed N */
	NEW_SLICES,
	/* (size, seed) -> IMemory: from the one MemoryDealer, or null if it is full */
	DEAL,
	/* (seed), IMemory -> bool: whether the server's own mapping has that pattern */
	CHECK_MEMORY,
	/* (size) -> blob: immutable, FILLED */
	NEW_BLOB,
	/* (rows) -> CursorWindow: row N holds N and row_text(N) */
	NEW_WINDOW,
	/* (seed), descriptor -> bool: whether the whole region has that pattern */
	CHECK_REGION,
};

constexpr size_t DEALER_SIZE = 1 << 20;
constexpr size_t WINDOW_SIZE = 2 << 20;

/* Never 0, which is what lost memory reads as, and out of step with pages. */
inline uint8_t pattern(size_t offset, int seed)
{
	return 1 + (offset + seed) % 251;
}

inline void fill(void *data, size_t size, int seed)
{
	for (size_t i = 0; i < size; i++)
		static_cast<uint8_t *>(data)[i] = pattern(i, seed);
}

inline bool holds(const void *data, size_t size, int seed)
{
	for (size_t i = 0; data && i < size; i++)
		if (static_cast<const uint8_t *>(data)[i] != pattern(i, seed))
			return false;
	return data && size;
}

inline std::string row_text(int row)
{
	return "the text of row " + std::to_string(row);
}

inline android::sp<android::IMemory> read_memory(const android::Parcel &parcel)
{
	return android::interface_cast<android::IMemory>(parcel.readStrongBinder());
}
