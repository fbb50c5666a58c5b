/*
 * Stands in for <linux/types.h> in the BPF program. That header leads to <asm/...>, which is
 * written for a compiler of the real processor, and for MIPS or s390 fails in a compiler for BPF.
 * The other kernel headers that the program reads are the same for every processor.
 */
#ifndef LINUX_BACKEND_BPF_KERNEL_TYPES_H
#define LINUX_BACKEND_BPF_KERNEL_TYPES_H

#define _LINUX_TYPES_H

typedef signed char __s8;
typedef unsigned char __u8;
typedef short __s16;
typedef unsigned short __u16, __be16, __le16, __sum16;
typedef int __s32;
typedef unsigned int __u32, __be32, __le32, __wsum;
typedef long long __s64;
typedef unsigned long long __u64, __be64, __le64;

#define __aligned_u64 __u64 __attribute__((aligned(8)))

/* From <linux/if_packet.h>, which reads <asm/byteorder.h>. */
#define PACKET_HOST 0
#define PACKET_OTHERHOST 3
#define PACKET_LOOPBACK 5

#endif
