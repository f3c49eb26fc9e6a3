//! Writes the descriptors of the well-known types, which protox carries, for the binary to embed.

use std::{env, error::Error, fs, path::PathBuf};

use protox::{Compiler, file::GoogleFileResolver};

const FILES: &str = "any api descriptor duration empty field_mask source_context struct timestamp \
                     type wrappers compiler/plugin";

fn main() -> Result<(), Box<dyn Error>> {
    let names = FILES.split(' ').map(|name| format!("google/protobuf/{name}.proto"));
    let mut compiler = Compiler::with_file_resolver(GoogleFileResolver::new());
    compiler.include_imports(true).include_source_info(false).open_files(names)?;
    let path = PathBuf::from(env::var("OUT_DIR")?).join("well_known.binpb");
    fs::write(path, compiler.encode_file_descriptor_set())?;
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
