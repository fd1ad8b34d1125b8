// SPDX-License-Identifier: GPL-2.0
/* Looks like Anbox's or redroid's module from outside: our module's name, our node, no totals. */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>

static struct miscdevice rival = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "ashmem",
	.fops = &(const struct file_operations){ .owner = THIS_MODULE },
};
module_misc_device(rival);

MODULE_DESCRIPTION("Stands in for another project's ashmem module");
MODULE_LICENSE("GPL");
