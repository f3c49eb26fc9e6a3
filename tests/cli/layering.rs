use std::fs;
use std::path::PathBuf;

#[test]
fn a_module_imports_only_those_above_it_in_lib_rs() {
    let lib = fs::read_to_string("src/lib.rs").unwrap();
    let layers: Vec<&str> =
        lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert_eq!((layers[0], layers[layers.len() - 1]), ("base", "cli"));
    for (index, layer) in layers.iter().enumerate() {
        let mut paths = vec![PathBuf::from("src").join(layer)];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
                continue;
            }
            let source = fs::read_to_string(&path).unwrap();
            let outside_cli = ["clap", "anyhow"]
                .into_iter()
                .filter(|_| *layer != "cli")
                .map(|name| format!("{name}::"));
            for forbidden in
                layers[index + 1..].iter().map(|later| format!("crate::{later}")).chain(outside_cli)
            {
                assert!(!source.contains(&forbidden), "{path:?} uses {forbidden}");
            }
        }
    }
}
