//! A seccomp filter that denies internet sockets, whichever library asks for one.

use std::mem::offset_of;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_ulong, seccomp_data, sock_filter};

/// A BPF instruction that loads the 32-bit word at `offset` in the system call's [`seccomp_data`].
fn load(offset: usize) -> sock_filter {
    sock_filter { code: (BPF_LD | BPF_W | BPF_ABS) as u16, jt: 0, jf: 0, k: offset as u32 }
}

/// A BPF instruction that skips some instructions, depending on whether the loaded word equals `value`.
fn compare(value: u32, skip_if_equal: u8, skip_otherwise: u8) -> sock_filter {
    sock_filter { code: (BPF_JMP | BPF_JEQ | BPF_K) as u16, jt: skip_if_equal, jf: skip_otherwise, k: value }
}

/// A BPF instruction that ends the filter with a `SECCOMP_RET_*` action.
fn finish(action: u32) -> sock_filter {
    sock_filter { code: (BPF_RET | BPF_K) as u16, jt: 0, jf: 0, k: action }
}

/// Makes the `socket` system call fail for IPv4 and IPv6, on this thread and on every thread or process that it starts.
///
/// Unix sockets stay allowed, since displays and graphics drivers need them. If the kernel lacks seccomp, nothing changes.
pub(super) fn deny_to_this_thread() {
    const UNUSED: c_ulong = 0;
    // The address family is the low half of the first 64-bit argument.
    let family_offset = offset_of!(seccomp_data, args) + if cfg!(target_endian = "big") { 4 } else { 0 };
    let mut filter = [
        load(offset_of!(seccomp_data, nr)),
        compare(libc::SYS_socket as u32, 0, 4),
        load(family_offset),
        compare(libc::AF_INET as u32, 1, 0),
        compare(libc::AF_INET6 as u32, 0, 1),
        finish(libc::SECCOMP_RET_ERRNO | libc::EACCES as u32),
        finish(libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: each option gets the arguments that it documents, and the kernel copies the program.
    unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1 as c_ulong, UNUSED, UNUSED, UNUSED);
        libc::prctl(libc::PR_SET_SECCOMP, c_ulong::from(libc::SECCOMP_MODE_FILTER), &raw const program);
    }
}
