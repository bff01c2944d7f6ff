//! The peers: programs that stay alive, pinned to one core, and time themselves.
//!
//! A request is the line `system method tolerance end runs states samples`, then each run's parameter and
//! start as native `f64`. The reply is the seconds, then the states, also as `f64`: of each run the
//! even samples, or with one sample the last state, or that and its derivatives.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

use crate::race::{Peer, Solve};
use crate::workloads::Workload;

pub struct Program(RefCell<Child>);

impl Program {
    pub fn start(command: &[&str]) -> Result<Self> {
        let mut pinned = Command::new("taskset");
        let child = pinned
            .args(["-c", "0"])
            .args(command)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        Ok(Self(RefCell::new(
            child.with_context(|| format!("cannot start {command:?}; use benches/run"))?,
        )))
    }

    pub fn method<'a, S, const N: usize>(
        &'a self,
        workload: &Workload<S, N>,
        method: &'static str,
    ) -> Solve<'a, N> {
        self.request((workload.system, method), workload.end, workload.samples)
    }

    pub fn request<const N: usize>(
        &self,
        (system, method): (&'static str, &'static str),
        end: f64,
        samples: usize,
    ) -> Solve<'_, N> {
        Box::new(move |cases, tolerance| {
            let child = &mut *self.0.borrow_mut();
            let (input, output) =
                child.stdin.as_mut().zip(child.stdout.as_mut()).context("no pipes")?;
            let rows: Vec<f64> = cases
                .iter()
                .flat_map(|(parameter, start)| [*parameter].into_iter().chain(*start))
                .collect();
            input.write_all(
                format!("{system} {method} {tolerance:e} {end:e} {} {N} {samples}\n", cases.len())
                    .as_bytes(),
            )?;
            input.write_all(bytemuck::cast_slice(&rows))?;
            let mut reply = vec![0.0_f64; 1 + cases.len() * samples * N];
            output
                .read_exact(bytemuck::cast_slice_mut(&mut reply))
                .with_context(|| format!("{method} has failed"))?;
            Ok((reply[1..].as_chunks().0.to_vec(), reply[0]))
        })
    }

    pub fn peer<'a, S, const N: usize>(
        &'a self,
        name: &'static str,
        workload: &Workload<S, N>,
        methods: &[&'static str],
    ) -> Peer<'a, N> {
        Peer {
            name,
            is_ours: false,
            has_orders: false,
            methods: methods
                .iter()
                .map(|&method| (method.to_owned(), self.method(workload, method)))
                .collect(),
        }
    }
}

impl Drop for Program {
    /// Waiting closes its input, at which it ends.
    fn drop(&mut self) {
        drop(self.0.get_mut().wait());
    }
}
