# SPDX-License-Identifier: GPL-2.0
#
# Makes Linux 5.10's ashmem.c build for later kernels, with baseline.h.

s/^#include "ashmem.h"/&\n#include "baseline.h"/
s/vma->vm_flags &= ~\(.*\);/clear_flags(vma, \1);/
s/current->mm->get_unmapped_area(/place(/
s/asma->size, vma->vm_flags)/asma->size, flags_of(vma))/
s/vmfile_fops.mmap = .*/learn_shmem(vmfile, \&vmfile_fops);\n&/
s/ret = shmem_zero_setup(vma);/ret = map_shmem(asma->file, vma);/
s/ret = register_shrinker(&ashmem_shrinker);/ret = add_shrinker(\&ashmem_shrinker);/
s/^MODULE_LICENSE.*/&\nMODULE_DESCRIPTION("The baseline");/
