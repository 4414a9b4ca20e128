//! Keeps the header in step with the source.

use std::path::Path;

#[test]
fn the_header_is_what_cbindgen_makes_of_the_source() {
    let home = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(home.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(home.join("src/lib.rs")).generate().unwrap();
    let (path, mut fresh) = (home.join("include/thinplate.h"), Vec::new());
    bindings.write(&mut fresh);
    if std::env::var_os("THINPLATE_BLESS").is_some() {
        std::fs::write(&path, &fresh).unwrap();
    }
    assert!(std::fs::read(&path).unwrap() == fresh, "the header is out of date, and says how to make it again");
}
