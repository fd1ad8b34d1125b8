// SPDX-License-Identifier: GPL-2.0
/* A misc device that is in the driver's way, for module_test. */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>

static char name[16] = "ashmem";
module_param_string(name, name, sizeof(name), 0);

static const struct file_operations squatter_fops = {
	.owner = THIS_MODULE,
};

static struct miscdevice squatter = {
	.minor = 199,
	.name = name,
	.fops = &squatter_fops,
};
module_misc_device(squatter);

MODULE_DESCRIPTION("Takes a name and a minor number from ashmem");
MODULE_LICENSE("GPL");
