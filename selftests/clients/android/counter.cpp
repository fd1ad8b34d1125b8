// SPDX-License-Identifier: GPL-2.0
/* Prints its word size and the server's counter, and adds one to the counter. */

#include <err.h>

#include "service.h"

int main()
{
	android::Parcel reply;

	if (transact(GET_COUNTER, {}, &reply))
		errx(1, "no answer from the server");

	auto memory = read_memory(reply);
	auto counter = static_cast<uint32_t *>(memory->unsecurePointer());

	if (!counter)
		errx(1, "the counter cannot be mapped");
	printf("%zu-bit saw %u\n", 8 * sizeof(void *), (*counter)++);
	return 0;
}
