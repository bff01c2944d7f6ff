//! Memory that can be run as code.

pub(crate) use mapping::Executable;

/// Has a processor fetch `code` anew, and returns whether it could. On x86 that goes without saying.
fn announce(code: &[u8]) -> bool {
    #[cfg(target_arch = "aarch64")]
    {
        let range = code.as_ptr_range();
        // SAFETY: The range is that of a slice.
        unsafe { clear_cache::clear_cache(range.start, range.end) }
    }
    #[cfg(not(target_arch = "aarch64"))]
    !code.is_empty()
}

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
            memory.make_exec().ok().filter(|code| super::announce(code)).map(Self)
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
            let (access, flags) =
                (PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANON | MAP_JIT);
            // SAFETY: The mapping is a new one, and has room for the bytes that are copied to it. On ARM, a thread can either
            // write such pages or run them, and this one runs none meanwhile.
            unsafe {
                let start = libc::mmap(std::ptr::null_mut(), bytes.len(), access, flags, -1, 0);
                let code =
                    (start != MAP_FAILED).then(|| Self(start.expose_provenance(), bytes.len()))?;
                #[cfg(target_arch = "aarch64")]
                libc::pthread_jit_write_protect_np(0);
                start.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                #[cfg(target_arch = "aarch64")]
                libc::pthread_jit_write_protect_np(1);
                super::announce(std::slice::from_raw_parts(code.start(), bytes.len()))
                    .then_some(code)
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
