// SPDX-License-Identifier: GPL-2.0
/*
 * Clients of server.cpp. libbinder's state lasts as long as its process, so
 * each case needs a process of its own: selftests/clients/android/cases sees to that.
 */

#include <android-base/file.h>
#include <android-base/strings.h>
#include <android-base/unique_fd.h>
#include <androidfw/CursorWindow.h>
#include <cutils/ashmem.h>
#include <grp.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "service.h"

using namespace android;
using base::unique_fd;
using std::string;
using namespace std::string_literals;

constexpr int MIB = 1 << 20;

#define ASSERT_SYS(call) ASSERT_NE(-1, call) << strerror(errno)

#define EXPECT_ERRNO(error, failure)        \
	do {                                \
		errno = 0;                  \
		bool failed = (failure);    \
		int seen = errno;           \
		EXPECT_TRUE(failed);        \
		EXPECT_EQ(error, seen);     \
	} while (0)

static string contents(const string &path)
{
	string text;

	EXPECT_TRUE(base::ReadFileToString(path, &text, true)) << path;
	return base::Trim(text);
}

static string next_line(FILE *stream)
{
	char line[80];

	return fgets(line, sizeof(line), stream) ? base::Trim(line) : "";
}

static string run(const char *program)
{
	FILE *output = popen(program, "r");
	string line = next_line(output);

	EXPECT_EQ(0, pclose(output)) << program;
	return line;
}

static int open_regions()
{
	return stoi(contents("/sys/class/misc/ashmem/regions"));
}

static int shmem_kib()
{
	EXPECT_TRUE(base::WriteStringToFile("1", "/proc/sys/vm/stat_refresh"));
	string info = contents("/proc/meminfo");

	return stoi(info.substr(info.find("Shmem:") + strlen("Shmem:")));
}

/* The name of the region that is mapped at an address. */
static string region_at(const void *address)
{
	auto wanted = reinterpret_cast<unsigned long>(address);

	for (const string &line : base::Split(contents("/proc/self/maps"), "\n")) {
		unsigned long start, end;
		char name[80];

		if (sscanf(line.c_str(), "%lx-%lx %*s %*s %*s %*s /dev/ashmem/%79[^(]", &start, &end,
			   name) == 3 && start <= wanted && wanted < end)
			return base::Trim(name);
	}
	return "no region";
}

static void expect_read_only(int fd, const void *mapping)
{
	EXPECT_ERRNO(EACCES, mprotect(const_cast<void *>(mapping), 1, PROT_READ | PROT_WRITE) == -1);
	EXPECT_ERRNO(EPERM, mmap(nullptr, 1, PROT_WRITE, MAP_SHARED, fd, 0) == MAP_FAILED);
	EXPECT_ERRNO(EINVAL, ashmem_set_prot_region(fd, PROT_READ | PROT_WRITE) == -1);
	EXPECT_ERRNO(EINVAL, write(fd, "x", 1) == -1);
}

class Client : public testing::Test {
protected:
	void SetUp() override
	{
		ASSERT_EQ("64-bit", start_server("./server"));
	}

	void TearDown() override
	{
		kill_server();
	}

	string start_server(const char *program)
	{
		output = popen(("echo $$; exec "s + program).c_str(), "r");
		server = stoi(next_line(output));
		return next_line(output);
	}

	void kill_server()
	{
		if (!output)
			return;
		kill(server, SIGKILL);
		EXPECT_EQ(SIGKILL, WTERMSIG(pclose(output))) << "the server had ended by itself";
		output = nullptr;
	}

	/* Begins a request. */
	Parcel &arguments(int first, int second = 0)
	{
		request.freeData();
		request.writeInt32(first);
		request.writeInt32(second);
		return request;
	}

	status_t call(Call code, const Parcel &parcel)
	{
		reply.freeData();
		return transact(code, parcel, &reply);
	}

	sp<IMemory> get_memory(Call code, int first, int second = 0)
	{
		EXPECT_EQ(OK, call(code, arguments(first, second)));
		sp<IMemory> memory = read_memory(reply);

		reply.freeData();
		return memory;
	}

	bool server_sees(const sp<IMemory> &memory, int seed)
	{
		arguments(seed).writeStrongBinder(IInterface::asBinder(memory));
		bool seen = call(CHECK_MEMORY, request) == OK && reply.readBool();

		request.freeData();
		return seen;
	}

	Parcel request, reply;

private:
	FILE *output = nullptr;
	pid_t server;
};

static bool holds(const sp<IMemory> &memory, int seed)
{
	return holds(memory->unsecurePointer(), memory->size(), seed);
}

static void fill(const sp<IMemory> &memory, int seed)
{
	fill(memory->unsecurePointer(), memory->size(), seed);
}

using Heap = Client;

TEST_F(Heap, EachRunOfAClientCountsOn)
{
	for (int i = 0; i < 4; i++)
		ASSERT_EQ("64-bit saw " + std::to_string(i), run("./counter"));
}

TEST_F(Heap, SlicesShareOneRegion)
{
	constexpr int size = 5000, count = 4;
	sp<IMemory> slices[count];

	ASSERT_EQ(OK, call(NEW_SLICES, arguments(size, count)));
	for (auto &slice : slices)
		ASSERT_TRUE(slice = read_memory(reply));

	auto start = static_cast<char *>(slices[0]->unsecurePointer());

	EXPECT_EQ("slices", region_at(start));
	EXPECT_EQ(1, open_regions());
	for (int i = 0; i < count; i++) {
		ASSERT_TRUE(holds(slices[i], i));
		EXPECT_EQ(start + i * size, slices[i]->unsecurePointer());
	}

	fill(slices[1], 77);
	for (int i = 0; i < count; i++)
		EXPECT_TRUE(server_sees(slices[i], i == 1 ? 77 : i)) << i;
}

TEST_F(Heap, DealerHandsOutAndTakesBack)
{
	constexpr int count = 4, size = DEALER_SIZE / count;
	sp<IMemory> pieces[count];

	for (int i = 0; i < count; i++)
		ASSERT_TRUE(pieces[i] = get_memory(DEAL, size, i));
	EXPECT_EQ("dealer", region_at(pieces[0]->unsecurePointer()));
	EXPECT_FALSE(get_memory(DEAL, size));

	/* The dealer punches a piece out with MADV_REMOVE when its last user lets go. */
	void *freed = pieces[1]->unsecurePointer();

	ASSERT_TRUE(holds(pieces[1], 1));
	pieces[1].clear();
	ASSERT_TRUE(server_sees(pieces[0], 0));
	EXPECT_EQ(size, std::count((char *)freed, (char *)freed + size, 0));

	ASSERT_TRUE(pieces[1] = get_memory(DEAL, size, 77));
	EXPECT_EQ(freed, pieces[1]->unsecurePointer());
	for (int i = 0; i < count; i++)
		EXPECT_TRUE(holds(pieces[i], i == 1 ? 77 : i)) << i;
}

TEST_F(Heap, ReadOnlyCannotBeMadeWritable)
{
	sp<IMemory> memory = get_memory(NEW_HEAP, MIB, IMemoryHeap::READ_ONLY);

	ASSERT_TRUE(memory);
	ASSERT_TRUE(holds(memory, 0));
	EXPECT_EQ("heap", region_at(memory->unsecurePointer()));
	expect_read_only(memory->getMemory()->getHeapID(), memory->unsecurePointer());
}

TEST_F(Heap, OutlivesTheServerAndGoesWithTheLastUser)
{
	constexpr int size = 16 * MIB;
	sp<IMemory> memory = get_memory(NEW_HEAP, size);

	ASSERT_TRUE(memory);
	ASSERT_TRUE(memory->unsecurePointer());
	kill_server();
	EXPECT_EQ(DEAD_OBJECT, IInterface::asBinder(memory)->pingBinder());
	EXPECT_TRUE(holds(memory, 0));
	fill(memory, 1);
	EXPECT_TRUE(holds(memory, 1));
	EXPECT_EQ(1, open_regions());

	int before = shmem_kib();

	memory.clear();
	EXPECT_EQ(0, open_regions());
	EXPECT_EQ(size / 1024, before - shmem_kib());
}

using Blob = Client;

TEST_F(Blob, SixteenMiBArriveWholeAndReadOnly)
{
	constexpr int size = 16 * MIB;
	Parcel::ReadableBlob blob;

	ASSERT_EQ(OK, call(NEW_BLOB, arguments(size)));
	ASSERT_EQ(OK, reply.readBlob(size, &blob));
	EXPECT_EQ("Parcel Blob", region_at(blob.data()));
	EXPECT_TRUE(holds(blob.data(), size, 0));
	EXPECT_FALSE(blob.isMutable());
	expect_read_only(blob.fd(), blob.data());
}

using Cursor = Client;

TEST_F(Cursor, WindowGrowsIntoARegion)
{
	constexpr int rows = 10000;
	CursorWindow *received;
	const char *text;
	size_t length;

	ASSERT_EQ(OK, call(NEW_WINDOW, arguments(rows)));
	ASSERT_EQ(OK, CursorWindow::createFromParcel(&reply, &received));
	std::unique_ptr<CursorWindow> window(received);

	EXPECT_EQ(WINDOW_SIZE, window->size());
	ASSERT_EQ(rows, int(window->getNumRows()));
	for (int row = 0; row < rows; row++) {
		ASSERT_EQ(row, window->getFieldSlotValueLong(window->getFieldSlot(row, 0)));
		text = window->getFieldSlotValueString(window->getFieldSlot(row, 1), &length);
		ASSERT_EQ(row_text(row), text);
	}
	EXPECT_EQ("CursorWindow: rows", region_at(text));
}

class WordSize : public Client {
protected:
	void SetUp() override
	{
	}

	void count_in_turns()
	{
		ASSERT_EQ("32-bit saw 0", run("./counter32"));
		ASSERT_EQ("64-bit saw 1", run("./counter"));
		ASSERT_EQ("32-bit saw 2", run("./counter32"));
		ASSERT_EQ("64-bit saw 3", run("./counter"));
	}
};

TEST_F(WordSize, BothShareTheRegionOfA64BitServer)
{
	ASSERT_EQ("64-bit", start_server("./server"));
	count_in_turns();
}

TEST_F(WordSize, BothShareTheRegionOfA32BitServer)
{
	ASSERT_EQ("32-bit", start_server("./server32"));
	count_in_turns();
}

constexpr int USER = 1000;

/* Becomes an ordinary user, with a user and a mount namespace of its own. */
static void enter_namespaces()
{
	string map = "0 " + std::to_string(USER) + " 1";

	ASSERT_SYS(setgroups(0, nullptr));
	ASSERT_SYS(setgid(USER));
	ASSERT_SYS(setuid(USER));
	ASSERT_SYS(prctl(PR_SET_DUMPABLE, 1));
	ASSERT_SYS(unshare(CLONE_NEWUSER | CLONE_NEWNS));
	ASSERT_TRUE(base::WriteStringToFile("deny", "/proc/self/setgroups"));
	ASSERT_TRUE(base::WriteStringToFile(map, "/proc/self/uid_map"));
	ASSERT_TRUE(base::WriteStringToFile(map, "/proc/self/gid_map"));
}

/* Replaces /dev by one that holds binder, and ashmem under the given name alone. */
static void mount_dev(const string &ashmem)
{
	ASSERT_SYS(mount("tmpfs", "/tmp", "tmpfs", 0, nullptr));
	for (auto [node, name] : { std::pair("/dev/binder", "binder"s), { "/dev/ashmem", ashmem } }) {
		string path = "/tmp/" + name;

		ASSERT_TRUE(base::WriteStringToFile("", path));
		ASSERT_EQ(0, mount(node, path.c_str(), nullptr, MS_BIND, nullptr))
			<< node << ": " << strerror(errno);
	}
	ASSERT_SYS(mount("/tmp", "/dev", nullptr, MS_MOVE, nullptr));
}

class Container : public Client {
protected:
	void inside()
	{
		string name = "ashmem" + contents("/proc/sys/kernel/random/boot_id");

		ASSERT_NO_FATAL_FAILURE(enter_namespaces());
		ASSERT_NO_FATAL_FAILURE(mount_dev(name));
		EXPECT_ERRNO(ENOENT, access("/dev/ashmem", F_OK) == -1);

		unique_fd region(ashmem_create_region("file", MIB));

		ASSERT_SYS(region.get());
		EXPECT_EQ("/dev/" + name, run(("readlink /proc/$PPID/fd/" + std::to_string(region)).c_str()));
		void *data = mmap(nullptr, MIB, PROT_WRITE, MAP_SHARED, region, 0);

		ASSERT_NE(MAP_FAILED, data) << strerror(errno);
		fill(data, MIB, 7);
		arguments(7).writeFileDescriptor(region);
		ASSERT_EQ(OK, call(CHECK_REGION, request));
		EXPECT_TRUE(reply.readBool());

		/* readBlob() takes a region from outside only if both names are one device. */
		Parcel::ReadableBlob blob;

		ASSERT_EQ(OK, call(NEW_BLOB, arguments(MIB)));
		ASSERT_EQ(OK, reply.readBlob(MIB, &blob));
		EXPECT_TRUE(holds(blob.data(), MIB, 0));
	}
};

TEST_F(Container, OrdinaryUserNeedsOnlyTheBootIdName)
{
	int status;
	pid_t child = fork();

	ASSERT_SYS(child);
	if (child == 0) {
		inside();
		exit(HasFailure());
	}
	ASSERT_SYS(waitpid(child, &status, 0));
	EXPECT_EQ(0, status);
}
