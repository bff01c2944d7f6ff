//! Memory that can be run as code.

pub(crate) use mapping::Executable;

#[cfg(not(target_os = "macos"))]
mod mapping {
    use memmap2::{Mmap, MmapMut};

    /// Bytes that are never writable and executable at once.
    #[derive(Debug)]
    pub(crate) struct Executable(Mmap);

    impl Executable {
        /// A copy of `bytes`, unless the system forbids a program to make code.
        pub fn new(bytes: &[u8]) -> Option<Self> {
            let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
            memory.copy_from_slice(bytes);
            memory.make_exec().ok().map(Self)
        }

        #[inline(always)]
        pub fn start(&self) -> *const u8 {
            self.0.as_ptr()
        }
    }
}

/// The hardened runtime lets `mprotect` make any page executable, and then ends the process that runs it. It refuses `MAP_JIT` in good time.
#[cfg(target_os = "macos")]
mod mapping {
    use libc::{MAP_ANON, MAP_FAILED, MAP_JIT, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    /// The address and the length of a mapping, which nothing writes to once it is made.
    #[derive(Debug)]
    pub(crate) struct Executable(usize, usize);

    impl Executable {
        /// A copy of `bytes`, unless the system forbids a program to make code.
        pub fn new(bytes: &[u8]) -> Option<Self> {
            // On ARM a thread would first have to unlock such pages.
            cfg!(target_arch = "x86_64").then_some(())?;
            let (access, flags) =
                (PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANON | MAP_JIT);
            // SAFETY: The mapping is a new one, and has room for the bytes that are copied to it.
            unsafe {
                let start = libc::mmap(std::ptr::null_mut(), bytes.len(), access, flags, -1, 0);
                (start != MAP_FAILED).then(|| {
                    start.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                    Self(start.expose_provenance(), bytes.len())
                })
            }
        }

        #[inline(always)]
        pub fn start(&self) -> *const u8 {
            std::ptr::with_exposed_provenance(self.0)
        }
    }

    impl Drop for Executable {
        fn drop(&mut self) {
            // SAFETY: This is its own mapping, and code runs in that only while it is borrowed.
            unsafe { libc::munmap(self.start().cast_mut().cast(), self.1) };
        }
    }
}
