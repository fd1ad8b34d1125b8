// SPDX-License-Identifier: GPL-2.0
/* examples/cache.c, which is built beside this program. */
#include <libgen.h>
#include <limits.h>

#include "kselftest_harness.h"
#include "system.h"

TEST(example_keeps_its_cache)
{
	char path[PATH_MAX] = "";
	int output = memfd_create("output", 0);
	pid_t child;

	ASSERT_LT(0, readlink("/proc/self/exe", path, sizeof(path) - 1));
	child = spawn();
	if (!child) {
		MUST(!chdir(dirname(path)) && dup2(output, STDOUT_FILENO) >= 0);
		MUST(!execl("./cache", "cache", NULL));
	}
	ASSERT_EQ(0, finish(child));
	EXPECT_STREQ("kept: something that can be computed again\n", read_file("/proc/self/fd/%d", output));
}

TEST_HARNESS_MAIN
