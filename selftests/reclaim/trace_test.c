// SPDX-License-Identifier: GPL-2.0
/* The trace events and the counters, against each other and against what PIN says. */
#include <sys/mount.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

#define TRACING "/sys/kernel/tracing/"

/* The sum of a field over the lines of the trace that contain @event, and their number. */
struct sum {
	long long value, lines;
};

static struct sum sum_of(const char *event, const char *key)
{
	FILE *trace = fopen(TRACING "trace", "r");
	struct sum sum = {};
	char line[2048];

	MUST(trace);
	while (fgets(line, sizeof(line), trace)) {
		if (contains(line, event)) {
			MUST(contains(line, key));
			sum.value += atoll(strstr(line, key) + strlen(key));
			sum.lines++;
		}
	}
	fclose(trace);
	return sum;
}

FIXTURE(trace) {};

FIXTURE_SETUP(trace)
{
	NEED_CGROUPS();
	mount("tracefs", TRACING, "tracefs", 0, NULL);
	NEED(!access(TRACING "events", F_OK), "trace events");
	cgroups_setup();
	MUST(!close(open(TRACING "trace", O_WRONLY | O_TRUNC)));
	ASSERT_EQ(0, write_file(TRACING "events/ashmem/enable", "1"));
}

FIXTURE_TEARDOWN_PARENT(trace)
{
	write_file(TRACING "events/ashmem/enable", "0");
	cgroups_teardown();
}

TEST_F_TIMEOUT(trace, discards_and_misses_agree_with_the_counters_and_with_pin, SLOW)
{
	long long purged = -total("purged_pages"), missed = -total("missed_pins"), lost;
	struct region r = mapped_region(MIB_PAGES(8));

	cgroup_enter_limited("app", "6M");
	fill_cache(r, 16);
	cgroup_leave();
	ASSERT_LT(0, purge_cgroup(r, cgroup_open("app"), MIB));
	ASSERT_EQ(0, pin(r, r.pages - 16, 16));
	ASSERT_LT(0, purge_all(r));
	lost = audit_cache(r, 1);
	purged += total("purged_pages");
	missed += total("missed_pins");

	EXPECT_EQ(r.pages - 16, lost);
	EXPECT_EQ(lost, purged);
	EXPECT_EQ(lost, sum_of(" ashmem_discard: ", " purged=").value);
	EXPECT_EQ(lost, sum_of(" ashmem_discard: ", " freed=").value);
	EXPECT_EQ(lost, missed);
	EXPECT_EQ(lost, sum_of(" ashmem_missed_pin: ", " id=").lines);
	EXPECT_EQ(lost * PAGE, fdinfo(r.fd, "purged_total:\t"));
	EXPECT_EQ(lost, fdinfo(r.fd, "missed_pins:\t"));
	EXPECT_EQ(0, fdinfo(r.fd, "purged:\t"));
}

TEST_F_TIMEOUT(trace, request_says_who_asked_and_for_which_cgroup, SLOW)
{
	long long direct = -total("requests_direct"), explicit = -total("requests_explicit");
	struct region r = mapped_region(MIB_PAGES(8));
	struct stat folder;
	char text[64];

	cgroup_enter_limited("app", "6M");
	fill_cache(r, 16);
	cgroup_leave();
	ASSERT_LT(0, purge_all(r));
	direct += total("requests_direct");
	explicit += total("requests_explicit");

	ASSERT_EQ(0, stat(CGROUP_TOP "/app", &folder));
	sprintf(text, " ashmem_request: who=direct cgroup=%llu ", (unsigned long long)folder.st_ino);
	ASSERT_LT(0, direct);
	EXPECT_EQ(direct, sum_of(text, " node=").lines);
	EXPECT_EQ(direct * MIB_PAGES(6), sum_of(text, " limit=").value);
	EXPECT_LT(direct * MIB_PAGES(5), sum_of(text, " usage=").value);
	EXPECT_LT(0, sum_of(text, " asked=").value);
	EXPECT_LT(0, sum_of(text, " waited_ns=").value);
	EXPECT_EQ(0, sum_of(text, " abandoned=").value);
	EXPECT_EQ(1, explicit);
	EXPECT_EQ(1, sum_of(" who=explicit cgroup=1 usage=0 limit=-1 node=-1 asked=-1 ", " freed=").lines);
}

TEST_F(trace, discard_gives_the_range_the_age_and_a_name_that_forges_nothing)
{
	struct region r = { .fd = sized_region(8 * PAGE), .pages = 8 };
	long long began = now_ns(), age;
	char text[128];

	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_NAME, "a\\b\n c\xff"));
	r.map = map(r.fd, 8 * PAGE, RW, MAP_SHARED);
	fill(r, 2, 2);
	ASSERT_EQ(0, unpin(r, 2, 3));
	usleep(50000);
	drop_caches();
	ASSERT_EQ(ASHMEM_WAS_PURGED, pin(r, 1, 2));

	sprintf(text, " ashmem_discard: id=%lld start=2 end=5 purged=3 freed=2 ", fdinfo(r.fd, "id:\t"));
	age = sum_of(text, " age_ns=").value;
	EXPECT_LE(SECOND / 20, age);
	EXPECT_GE(now_ns() - began, age);
	EXPECT_EQ(1, sum_of(" start=1 end=3 name=", "=").lines);
	EXPECT_EQ(2, sum_of(" name=a\\134b\\012 c\\377\n", " id=").lines);
}

TEST_HARNESS_MAIN
