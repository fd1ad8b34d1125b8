// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: crowd CONTAINERS
 *
 * Stages Docker's cgroups and files, each container with 40 processes of 5 regions, of which one is
 * only mapped. Prints how long each listing takes, and fails if that is much more than the reading
 * of those processes' files in /proc. Run it on a clock that counts instructions.
 */
#include <dirent.h>
#include <sys/stat.h>

#include "region.h"

#define PROCESSES 40
#define REGIONS 5
#define MOST_PERCENT 150

static char path[512];
#define PATH(...) (snprintf(path, sizeof(path), __VA_ARGS__), path)

static void hold(int ready)
{
	for (int i = 0; i < REGIONS; i++) {
		int fd = sized_region(16 * PAGE);

		MUST(!call(fd, ASHMEM_SET_NAME, "CursorWindow"));
		*map(fd, 16 * PAGE, RW, MAP_SHARED) = 1;
		if (!i)
			close(fd);
	}
	close(ready);
	pause();
}

static void start_container(int number)
{
	int ready[2];
	FILE *config;

	MUST(!mkdir(PATH("/var/lib/docker/containers/%064x", number), 0700));
	MUST((config = fopen(PATH("/var/lib/docker/containers/%064x/config.v2.json", number), "w")));
	fprintf(config, "{\"Config\": \"%3000s\", \"Name\": \"/phone%d\"}", "", number);
	fclose(config);
	MUST(!mkdir(PATH("/sys/fs/cgroup/docker-%064x.scope", number), 0755));
	MUST(!write_file(strcat(path, "/cgroup.procs"), "0") && !pipe(ready));
	for (int i = 0; i < PROCESSES; i++) {
		if (!spawn()) {
			close(ready[0]);
			hold(ready[1]);
		}
	}
	close(ready[1]);
	MUST(!read(ready[0], path, 1) && !close(ready[0]));
	MUST(!write_file("/sys/fs/cgroup/cgroup.procs", "0"));
}

/* Reads each process's comm, cgroup, maps and fdinfo, and does nothing with them. */
static long long read_proc(void)
{
	long long start = now_ns();
	DIR *all = opendir("/proc"), *fds;

	for (struct dirent *process, *fd; (process = readdir(all));) {
		int pid = atoi(process->d_name);

		if (!pid || !(fds = opendir(PATH("/proc/%d/fdinfo", pid))))
			continue;
		while ((fd = readdir(fds)))
			if (fd->d_name[0] != '.')
				read_file("/proc/%d/fdinfo/%s", pid, fd->d_name);
		read_file("/proc/%d/comm", pid);
		read_file("/proc/%d/cgroup", pid);
		read_file("/proc/%d/maps", pid);
		closedir(fds);
	}
	closedir(all);
	return now_ns() - start;
}

static bool is_cheap(const char *arguments, long long reading)
{
	long long start = now_ns(), took;

	MUST(!system(PATH("exec ashmemctl %s >/tmp/listing", arguments)));
	took = now_ns() - start;
	printf("%s: %lld ms, %lld%%\n", arguments, took / 1000000, took * 100 / reading);
	return took * 100 <= reading * MOST_PERCENT;
}

int main(int argc, char **argv)
{
	const char *listings[] = { "list", "list --json", "top", "top --json" };
	int containers = argc == 2 ? atoi(argv[1]) : 0;
	bool cheap = true;
	long long reading;

	MUST(containers && !system("mkdir -p /var/lib/docker/containers"));
	for (int i = 0; i < containers; i++)
		start_container(i);

	/* The first reading also makes the kernel's entries for these files. */
	read_proc();
	reading = read_proc();
	printf("%d containers: reading /proc: %lld ms\n", containers, reading / 1000000);
	for (size_t i = 0; i < sizeof(listings) / sizeof(*listings); i++)
		cheap &= is_cheap(listings[i], reading);
	return !cheap;
}
