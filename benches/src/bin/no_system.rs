//! The baseline of the build times: it links Picard, but declares no system.

fn main() -> Result<(), picard::Error> {
    println!("{:?} {:?}", picard::Cpu::new(), picard::Gpu::new()?);
    Ok(())
}
