//! Binds the shim's header with bindgen, or uses the checked-in bindings where libclang is missing.

use std::fs;
use std::path::Path;

use super::{Result, VENDOR, setting};

pub fn bind(out: &Path) -> Result<()> {
    let checked_in = Path::new(VENDOR).join("bindings.rs");
    let task = setting("LOQO_BINDINGS");
    setting("LIBCLANG_PATH");
    let bindings = match (clang_sys::load(), &task) {
        (Ok(()), _) => generate()?,
        (Err(_), None) => fs::read_to_string(&checked_in)?,
        (Err(cause), Some(_)) => {
            return Err(format!("LOQO_BINDINGS needs libclang: {cause}").into());
        }
    };
    match task {
        None => {}
        Some(task) if task == "write" => fs::write(&checked_in, &bindings)?,
        Some(task) if task != "check" => return Err("LOQO_BINDINGS must be check or write".into()),
        Some(_) if tokens(&fs::read_to_string(&checked_in)?) == tokens(&bindings) => {}
        Some(_) => {
            let path = checked_in.display();
            return Err(format!("{path} is stale: build with LOQO_BINDINGS=write").into());
        }
    }
    Ok(fs::write(out.join("bindings.rs"), bindings)?)
}

fn generate() -> Result<String> {
    let builder = bindgen::builder()
        .header(format!("{VENDOR}/shim.h"))
        .allowlist_item("loqo_.*")
        .disable_header_comment()
        .generate_comments(false)
        .layout_tests(false)
        .prepend_enum_name(false);
    Ok(builder.generate()?.to_string())
}

/// The text without what depends on whether rustfmt was at hand.
fn tokens(code: &str) -> String {
    code.chars().filter(|&c| !c.is_whitespace() && c != ',').collect()
}
