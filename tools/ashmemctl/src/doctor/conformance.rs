// SPDX-License-Identifier: GPL-2.0

//! A short run of what Android relies on. A module can compile against a new kernel and still get
//! these wrong. Each check uses one page of a region of its own, needs no privilege, and purges
//! nothing.

use crate::sys::{
    device::{Descriptor, DEVICE},
    memory::Mapping,
    process::in_child,
};
use rustix::{
    cmsg_space,
    mm::{Advice, ProtFlags},
    net::{
        recvmsg, sendmsg, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags,
        SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    },
};
use std::{
    fs::File,
    io::{self, Error, IoSlice, IoSliceMut},
    os::{
        fd::AsFd,
        unix::{fs::FileExt, net::UnixStream},
    },
    time::Duration,
};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const READ: ProtFlags = ProtFlags::READ;
const WRITE: ProtFlags = READ.union(ProtFlags::WRITE);
/// The first byte of each region, and what a check overwrites it with.
const DATA: u8 = 42;
const OTHER: u8 = 7;

pub struct Check {
    pub name: &'static str,
    /// What stops working if it fails.
    pub breaks: &'static str,
    /// Takes a region that holds `DATA`, and a shared, writable mapping of it.
    body: fn(Descriptor, Mapping) -> io::Result<()>,
}

pub const CHECKS: [Check; 7] = [
    Check {
        name: "shared mapping",
        breaks: "all of Android's shared memory",
        body: shared_mapping,
    },
    Check {
        name: "read-only mapping",
        breaks: "every read-only SharedMemory, MemoryHeapBase and Parcel blob",
        body: read_only_mapping,
    },
    Check {
        name: "private mapping",
        breaks: "private heaps that are named through ashmem, as in Dalvik and older ART",
        body: private_mapping,
    },
    Check {
        name: "dropped right",
        breaks: "the protection of read-only memory from the apps that receive it",
        body: dropped_right,
    },
    Check {
        name: "read",
        breaks: "programs that read a region as a file",
        body: |region, _| expect(region.first_byte()? == DATA, "it gave other data"),
    },
    Check {
        name: "pin and unpin",
        breaks: "purgeable caches, such as MemoryFile's",
        body: pinning,
    },
    Check {
        name: "passed descriptor",
        breaks: "the sharing of regions between processes",
        body: passed_descriptor,
    },
];

impl Check {
    pub fn run(&self) -> io::Result<()> {
        in_child(TIME_LIMIT, || {
            let region = Descriptor::open(DEVICE)?;
            region.configure(c"ashmemctl doctor")?;
            let mapping = shared(&region, WRITE)?;
            mapping.store(DATA);
            (self.body)(region, mapping)
        })
    }
}

fn expect(is_right: bool, otherwise: &str) -> io::Result<()> {
    is_right.then_some(()).ok_or(Error::other(otherwise))
}

fn of_call(name: &str) -> impl Fn(Error) -> Error + '_ {
    move |error| Error::other(format!("{name}: {error}"))
}

fn shared(region: &Descriptor, prot: ProtFlags) -> io::Result<Mapping> {
    Mapping::new(region, 1, prot, true).map_err(of_call("mmap"))
}

fn private(region: &Descriptor, prot: ProtFlags) -> io::Result<Mapping> {
    Mapping::new(region, 1, prot, false).map_err(of_call("mmap"))
}

fn shared_mapping(region: Descriptor, first: Mapping) -> io::Result<()> {
    let second = shared(&region, WRITE)?;
    expect(second.load() == DATA, "a second mapping has other data")?;
    drop(region);
    second.store(OTHER);
    expect(first.load() == OTHER, "a write after close was not shared")
}

fn read_only_mapping(region: Descriptor, writer: Mapping) -> io::Result<()> {
    region.make_read_only()?;
    let reader = shared(&region, READ)?;
    expect(reader.load() == DATA, "it has other data")?;
    writer.store(OTHER);
    expect(
        reader.load() == OTHER,
        "it misses the writes of an older mapping",
    )?;
    expect(
        private(&region, READ)?.load() == 0,
        "a private one does not read as zeros",
    )
}

fn private_mapping(region: Descriptor, contents: Mapping) -> io::Result<()> {
    let heap = private(&region, WRITE)?;
    expect(heap.load() == 0, "it does not start as zeros")?;
    heap.store(OTHER);
    expect(contents.load() == DATA, "a write reached the region")?;
    in_child(TIME_LIMIT / 2, || {
        expect(heap.load() == OTHER, "fork did not copy it")?;
        heap.store(DATA);
        Ok(())
    })?;
    expect(heap.load() == OTHER, "a child's write reached its parent")?;
    heap.advise(Advice::LinuxDontNeed)
        .map_err(of_call("madvise"))?;
    expect(heap.load() == 0, "MADV_DONTNEED did not clear it")
}

fn dropped_right(region: Descriptor, contents: Mapping) -> io::Result<()> {
    region.make_read_only()?;
    expect(shared(&region, WRITE).is_err(), "mmap gave the right back")?;
    // If there can be no such mapping, the check of read-only mappings says so.
    let Ok(reader) = shared(&region, READ) else {
        return Ok(());
    };
    expect(
        reader.make_writable().is_err(),
        "mprotect gave the right back",
    )?;
    let _ = reader.advise(Advice::LinuxRemove);
    expect(contents.load() == DATA, "MADV_REMOVE erased the page")?;
    // Only root can open this file here, as the child has asked not to be dumped.
    if let Ok(memory) = File::options().write(true).open("/proc/self/mem") {
        let _ = memory.write_at(&[OTHER], reader.address() as u64);
    }
    expect(contents.load() == DATA, "/proc/self/mem changed the page")
}

fn pinning(region: Descriptor, contents: Mapping) -> io::Result<()> {
    expect(region.is_pinned()?, "a new region is not pinned")?;
    region.unpin()?;
    expect(!region.is_pinned()?, "UNPIN did nothing")?;
    // Reclaim may take the page meanwhile.
    let expected = if region.pin()? { 0 } else { DATA };
    expect(region.is_pinned()?, "PIN did nothing")?;
    expect(contents.load() == expected, "PIN gave a wrong answer")
}

fn passed_descriptor(region: Descriptor, contents: Mapping) -> io::Result<()> {
    let (sender, receiver) = UnixStream::pair()?;
    let mut space = [0; cmsg_space!(ScmRights(1))];
    let descriptors = [region.as_fd()];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&descriptors));
    sendmsg(
        sender,
        &[IoSlice::new(&[0])],
        &mut control,
        SendFlags::empty(),
    )?;
    drop(region);

    in_child(TIME_LIMIT / 2, || {
        let (mut byte, mut space) = ([0], [0; cmsg_space!(ScmRights(1))]);
        let mut control = RecvAncillaryBuffer::new(&mut space);
        recvmsg(
            receiver,
            &mut [IoSliceMut::new(&mut byte)],
            &mut control,
            RecvFlags::empty(),
        )?;
        let received = match control.drain().next() {
            Some(RecvAncillaryMessage::ScmRights(mut descriptors)) => descriptors.next(),
            _ => None,
        };
        let region = received.ok_or(Error::other("it did not arrive"))?.into();
        let mapping = shared(&region, WRITE)?;
        expect(mapping.load() == DATA, "the receiver sees other data")?;
        mapping.store(OTHER);
        Ok(())
    })?;
    expect(
        contents.load() == OTHER,
        "the sender misses the receiver's write",
    )
}
