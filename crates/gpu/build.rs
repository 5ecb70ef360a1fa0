//! Compiles the kernels for the CPU, if the feature `emulated-gpu` asks for that.

fn main() {
    println!("cargo::rerun-if-changed=kernels");
    #[cfg(feature = "emulated-gpu")]
    cc::Build::new()
        .cpp(true)
        .std("c++17")
        .cpp_link_stdlib(None)
        .opt_level(2)
        .flag_if_supported("-fno-exceptions")
        .flag_if_supported("-Wno-maybe-uninitialized")
        .file("kernels/emulator.cpp")
        .compile("emulator");
}
