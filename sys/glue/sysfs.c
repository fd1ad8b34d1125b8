// SPDX-License-Identifier: GPL-2.0
/* Files in sysfs. */

#include <linux/device.h>
#include <linux/namei.h>

#include "glue.h"

void glue_device_attr_init(struct device_attribute *attr, const char *name,
			   ssize_t (*show)(struct device *, struct device_attribute *, char *))
{
	*attr = (struct device_attribute){ .attr = { .name = name, .mode = 0444 }, .show = show };
	sysfs_attr_init(&attr->attr);
}

void glue_attribute_group_init(struct attribute_group *group, struct attribute **attrs)
{
	*group = (struct attribute_group){ .attrs = attrs };
}

bool glue_path_exists(const char *name)
{
	struct path path;

	if (kern_path(name, 0, &path))
		return false;
	path_put(&path);
	return true;
}
