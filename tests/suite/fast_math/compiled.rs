//! A shader as a program: naga's MSL, compiled as C++ by clang with all of its fast math.

use std::collections::HashMap;
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::{Arc, LazyLock, Mutex};

use naga::back::msl;
use naga::proc::BoundsCheckPolicy::Restrict;
use tempfile::TempDir;

pub struct Compiled(TempDir);

impl Compiled {
    /// The program of `wgsl`, which is compiled once.
    pub fn of(wgsl: String) -> Arc<Self> {
        static KNOWN: LazyLock<Mutex<HashMap<String, Arc<Compiled>>>> =
            LazyLock::new(Mutex::default);
        let known = KNOWN.lock().unwrap().get(&wgsl).cloned();
        let compiled = known.unwrap_or_else(|| Arc::new(Self::new(&wgsl)));
        KNOWN.lock().unwrap().insert(wgsl, Arc::clone(&compiled));
        compiled
    }

    fn new(wgsl: &str) -> Self {
        let module = naga::front::wgsl::parse_str(wgsl).unwrap();
        let info =
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
                .validate(&module)
                .unwrap();
        let bounds_check_policies = naga::proc::BoundsCheckPolicies {
            index: Restrict,
            buffer: Restrict,
            ..Default::default()
        };
        let options = msl::Options {
            bounds_check_policies,
            force_loop_bounding: false,
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        };
        let (text, _) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();

        // The entry point takes its id, the buffers that it uses, its workgroup's memory, and the lengths of all.
        let globals =
            Vec::from_iter(module.global_variables.iter().filter(|(_, it)| it.binding.is_some()));
        let used = globals
            .iter()
            .enumerate()
            .filter(|(_, (handle, _))| !info.get_entry_point(0)[*handle].is_empty());
        let buffers = String::from_iter(used.map(|(k, _)| format!("buffers[{k}], ")));
        let first_array = usize::from(globals[0].1.space == naga::AddressSpace::Uniform);
        let workgroup = if wgsl.contains("var<workgroup>") { "Buffer{workgroup}, " } else { "" };
        let call = format!(
            "#define CALL main_(id, {buffers}{workgroup}Buffer{{lengths + {first_array}}})\n"
        );

        let folder = TempDir::new().unwrap();
        let text = text.replace("#include <simd/simd.h>", "");
        std::fs::write(folder.path().join("metal_stdlib"), include_str!("metal_stdlib")).unwrap();
        std::fs::write(folder.path().join("main.cpp"), text + &call + include_str!("main.cpp"))
            .unwrap();
        // Linking with fast math flushes subnormal numbers to zero. A card does not pack one run's
        // operations into vectors, and the search for such packs is slow.
        let flags = "-std=c++17 -O2 -ffast-math -fno-slp-vectorize -march=native -fwrapv -w -nostdlib++ -Xclang -cl-single-precision-constant -I. main.cpp -o main";
        let output = Command::new("clang++")
            .args(flags.split(' '))
            .current_dir(&folder)
            .output()
            .expect("these tests need clang++");
        assert!(output.status.success(), "{:.3000}", String::from_utf8_lossy(&output.stderr));
        Self(folder)
    }

    /// Runs as many `invocations` on all `buffers` of the shader.
    pub fn dispatch(&self, invocations: usize, buffers: &mut [&mut Vec<u8>]) {
        let mut input = Vec::from((invocations as u32).to_ne_bytes());
        buffers.iter().for_each(|buffer| {
            input.extend((buffer.len() as u32).to_ne_bytes().iter().chain(buffer.iter()))
        });
        let mut child = Command::new(self.0.path().join("main"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(&input).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", output.status);
        let mut rest = &output.stdout[..];
        for buffer in buffers {
            let own = rest.split_off(..buffer.len()).unwrap();
            buffer.copy_from_slice(own);
        }
    }
}
