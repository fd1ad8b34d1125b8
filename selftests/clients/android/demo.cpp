// SPDX-License-Identifier: GPL-2.0
/*
 * Shares and purges memory through Android's libcutils. It prints what it
 * observes, and fails if that is not what ashmem promises.
 */

#include <android-base/cmsg.h>
#include <android-base/unique_fd.h>
#include <cutils/ashmem.h>
#include <err.h>
#include <fstream>
#include <linux/ashmem.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <sys/wait.h>

using namespace android::base;

constexpr size_t MIB = 1 << 20;

static void require(bool holds, const char *what)
{
	if (!holds)
		errx(1, "FAILED: %s", what);
}

static int must(int result, const char *call)
{
	if (result < 0)
		err(1, "%s", call);
	return result;
}

static char *map(int fd, int prot)
{
	/* Without MAP_NORESERVE, Linux refuses a mapping larger than its memory. */
	void *data = mmap(nullptr, ashmem_get_size_region(fd), prot, MAP_SHARED | MAP_NORESERVE, fd, 0);

	if (data == MAP_FAILED)
		err(1, "mmap");
	return static_cast<char *>(data);
}

static std::string greeting(pid_t sender)
{
	return "hello from process " + std::to_string(sender);
}

static std::string mapped_region()
{
	std::ifstream maps("/proc/self/maps");

	for (std::string line; getline(maps, line);)
		if (size_t at = line.find("/dev/ashmem"); at != line.npos)
			return line.substr(at);
	return "nothing";
}

static void refused(const char *attempt, bool failed, int expected)
{
	int error = failed ? errno : 0;

	printf("   receiver: %-29s %s\n", attempt, strerror(error));
	require(error == expected, "the region must stay read-only");
}

static void receive(int socket)
{
	unique_fd fd;
	char byte;

	require(ReceiveFileDescriptors(socket, &byte, 1, &fd) == 1, "no descriptor came");
	char *text = map(fd, PROT_READ);

	printf("   receiver: process %d maps %s\n", getpid(), mapped_region().c_str());
	require(mapped_region() == "/dev/ashmem/greeting (deleted)", "the region must have its name");
	printf("   receiver: reads \"%s\"\n", text);
	require(text == greeting(getppid()), "the receiver must see what the sender wrote");

	refused("mmap for writing:", mmap(nullptr, 1, PROT_WRITE, MAP_SHARED, fd, 0) == MAP_FAILED, EPERM);
	refused("mprotect for writing:", mprotect(text, 1, PROT_READ | PROT_WRITE), EACCES);
	refused("giving itself the right back:", ashmem_set_prot_region(fd, PROT_READ | PROT_WRITE), EINVAL);
}

static void share()
{
	int sockets[2], status;

	puts("\n1. Two processes share a region, the receiver read-only");
	must(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets), "socketpair");
	if (must(fork(), "fork") == 0) {
		close(sockets[0]);
		receive(sockets[1]);
		exit(0);
	}

	unique_fd fd(must(ashmem_create_region("greeting", 4096), "ashmem_create_region"));
	char *text = map(fd, PROT_READ | PROT_WRITE);

	must(ashmem_set_prot_region(fd, PROT_READ), "ashmem_set_prot_region");
	strcpy(text, greeting(getpid()).c_str());
	printf("   sender:   writes \"%s\" and sends the descriptor\n", text);
	must(SendFileDescriptors(sockets[0], "", 1, fd.get()), "sendmsg");
	must(wait(&status), "wait");
	require(status == 0, "the receiver failed");
}

static bool filled_with(const char *data, size_t size, char byte)
{
	return data[0] == byte && !memcmp(data, data + 1, size - 1);
}

static void cache()
{
	constexpr size_t count = 64, size = 8 * MIB;
	struct sysinfo machine;
	std::string found(count, '.');

	must(sysinfo(&machine), "sysinfo");
	size_t memory = machine.totalram * machine.mem_unit;

	printf("\n2. A cache of %zu MiB lives in %zu MiB of memory, without swap\n", count * size / MIB,
	       memory / MIB);
	require(memory < count * size && !machine.totalswap, "the cache must not fit");

	unique_fd fd(must(ashmem_create_region("cache", count * size), "ashmem_create_region"));
	char *data = map(fd, PROT_READ | PROT_WRITE);

	for (size_t i = 0; i < count; i++) {
		memset(data + i * size, 1 + i, size);
		if (i > 0)
			must(ashmem_unpin_region(fd, i * size, size), "ashmem_unpin_region");
	}
	printf("   Wrote %zu entries of %zu MiB, and unpinned each but the first.\n", count, size / MIB);

	/* Newest first, since the kernel may still be at work on the old end. */
	for (size_t i = count; i-- > 0;) {
		if (must(ashmem_pin_region(fd, i * size, size), "ashmem_pin_region") == ASHMEM_WAS_PURGED)
			continue;
		require(filled_with(data + i * size, size, 1 + i), "an entry that was kept must be whole");
		found[i] = '#';
	}
	size_t purged = std::count(found.begin(), found.end(), '.');

	printf("   Pinning them again tells which the kernel took (.) and left (#):\n\n"
	       "   oldest %s newest\n\n", found.c_str());
	require(purged > 0 && found.back() == '#', "some entries must go, and not all");
	require(found == '#' + std::string(purged, '.') + std::string(count - purged - 1, '#'),
		"the oldest unpinned entries must go first");
	printf("   It took the %zu oldest unpinned entries. The other %zu are whole, to the byte.\n", purged,
	       count - purged);
}

int main()
{
	struct utsname kernel;

	setlinebuf(stdout);
	must(uname(&kernel), "uname");
	printf("Android's libcutils on /dev/ashmem, Linux %s\n", kernel.release);
	share();
	cache();
	return 0;
}
