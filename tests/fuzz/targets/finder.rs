//! Any bytes as a program or as code; whatever is found in them must print.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let path = std::env::temp_dir().join(format!("pbtool-fuzz-{}.py", std::process::id()));
    std::fs::write(&path, data).expect("the temporary folder can be written");
    for flags in ["", "-t Clock"] {
        as_text(&run(&format!("schema {} {flags}", path.display()), b"").stdout);
    }
});
