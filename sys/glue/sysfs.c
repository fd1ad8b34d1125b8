// SPDX-License-Identifier: GPL-2.0
/* Files in sysfs, and what else the registration of a device needs. */

#include <linux/delay.h>
#include <linux/device.h>
#include <linux/module.h>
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

/* The loader itself holds one reference. A kernel that cannot unload modules counts none. */
void glue_wait_for_users_if_loading(void)
{
#ifdef CONFIG_MODULE_UNLOAD
	while (THIS_MODULE->state == MODULE_STATE_COMING && module_refcount(THIS_MODULE) > 1)
		msleep(20);
#endif
}
