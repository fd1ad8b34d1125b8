// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: scene KIND [NUMBER]
 *
 * Leaves a process behind, and prints its ID once it is ready. It holds:
 *
 *   cache MIB   that many regions of 1 MiB, filled and unpinned in the order of their names
 *   missing     a cache that it purges and misses ten times a second
 *   leak COUNT  that many untouched regions, and 20 more each second
 *   orphan      an open and a closed region, in a thread that outlives the main one
 *   flight      a region whose only descriptor is in a socket
 */
#include <pthread.h>
#include <sys/socket.h>

#include "region.h"

static struct region named(const char *name)
{
	struct region r = { .fd = sized_region(MIB), .pages = MIB_PAGES(1) };

	MUST(!call(r.fd, ASHMEM_SET_NAME, name));
	return r;
}

static struct region filled(const char *name)
{
	struct region r = named(name);

	r.map = map(r.fd, MIB, RW, MAP_SHARED);
	fill(r, 0, r.pages);
	return r;
}

static void ready(void)
{
	dprintf(STDOUT_FILENO, "%d\n", getpid());
	MUST(dup2(STDERR_FILENO, STDOUT_FILENO) >= 0);
}

static void *outlive(void *main_thread)
{
	MUST(!pthread_join(*(pthread_t *)main_thread, NULL));
	/* The join returns a moment before the thread has let go of everything. */
	while (!contains(read_file("/proc/self/status"), "zombie"))
		usleep(1000);
	ready();
	pause();
	return NULL;
}

static void send_away(int fd)
{
	char space[CMSG_SPACE(sizeof(fd))] __attribute__((aligned(sizeof(long))));
	struct msghdr message = { .msg_control = space, .msg_controllen = sizeof(space) };
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);
	int sockets[2];

	*header = (struct cmsghdr){ CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &fd, sizeof(fd));
	MUST(!socketpair(AF_UNIX, SOCK_DGRAM, 0, sockets));
	MUST(!sendmsg(sockets[0], &message, 0) && !close(fd));
}

int main(int argc, char **argv)
{
	static pthread_t main_thread, other;
	int number = argc > 2 ? atoi(argv[2]) : 0;

	MUST(argc > 1);
	if (fork())
		return 0;

	if (!strcmp(argv[1], "cache")) {
		for (int i = 0; i < number; i++)
			MUST(!unpin(filled((char[]){ 'a' + i, 0 }), 0, 0));
	} else if (!strcmp(argv[1], "missing")) {
		struct region r = filled("missing");

		for (ready();; usleep(100000)) {
			MUST(!unpin(r, 0, 0) && purge_all(r) > 0 && pin(r, 0, 0) == ASHMEM_WAS_PURGED);
			fill(r, 0, r.pages);
		}
	} else if (!strcmp(argv[1], "leak")) {
		while (number--)
			named("leak");
		for (ready();; usleep(50000))
			named("leak");
	} else if (!strcmp(argv[1], "orphan")) {
		filled("open");
		close(filled("closed").fd);
		main_thread = pthread_self();
		MUST(!pthread_create(&other, NULL, outlive, &main_thread));
		pthread_exit(NULL);
	} else {
		MUST(!strcmp(argv[1], "flight"));
		send_away(named("in flight").fd);
	}
	ready();
	return pause();
}
