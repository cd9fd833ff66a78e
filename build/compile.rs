//! Compiles the ASL and our shim into one static library.

use std::path::Path;
use std::{env, fs};

use super::seal::seal;
use super::sources::Sources;
use super::{Result, VENDOR, emptied};

/// What `pfgh_read` and its evaluations need in the pinned version.
const NEEDED: &str = "asldate atof auxinfo bscanf conpval derprop dtoa1 duthes dynlink fullhes \
    func_add g_fmt getenv htcl libnamsave mach misc mpec_adj0 obj_adj0 obj_prec op_type pshvprod \
    qsortv rops2 sphes sscanf stderr studchk0 xp2known";

/// What the files in `vendor/asl` replace or include, and `details`, which nothing of ours needs.
const REPLACED: [&str; 9] = [
    "details", "fpinit", "funcadd1", "jac0dim", "mainexit", "mypow", "pfghread", "printf",
    "repwhere",
];

const OURS: [&str; 7] =
    ["reader.c", "shim.c", "hooks.c", "functions.c", "adapted.c", "loader.c", "messages.c"];

pub fn compile(sources: &Sources, out: &Path) -> Result<()> {
    let folder = &sources.folder;
    let include = emptied(out.join("include"))?;
    fs::write(include.join("arith.h"), arithmetic()?)?;
    fs::write(include.join("stdio1.h"), read(folder, "stdio1.h0")?)?;
    edit(folder, &include)?;
    let names = if sources.is_pinned { NEEDED.into() } else { listed_in_makefile(folder)? };
    let files = (names.split_whitespace().filter(|name| !REPLACED.contains(name)))
        .map(|name| format!("{name}.c"))
        .map(|name| if include.join(&name).exists() { &include } else { folder }.join(name));
    let mut build = cc::Build::new();
    build.include(&include).include(folder).opt_level(2).debug(false).flag("-w");
    build.define("cur_ASL", "(*loqo_current())");
    if build.try_get_compiler()?.is_like_msvc() {
        // The ASL tells operators apart by address, so the linker must not merge functions.
        build.std("c11").flag("-Gy-");
    } else {
        // The ASL is older than C23, in which `f()` takes no arguments, and it puns types.
        build.std("gnu11").flag("-fno-strict-aliasing");
    }
    let ours = OURS.map(|name| Path::new(VENDOR).join(name));
    let mut objects = build.clone().files(files).files(ours).try_compile_intermediates()?;
    if env::var("CARGO_CFG_TARGET_OS")? == "linux" {
        match seal(&build.try_get_compiler()?, &objects, out) {
            Ok(sealed) => objects = vec![sealed],
            Err(cause) => println!("cargo::warning=libloqo.a will export the ASL's names: {cause}"),
        }
    }
    build.objects(objects).try_compile("loqo_asl")?;
    // The tests compile a library of imported functions, which needs `funcadd.h`.
    println!(
        "cargo::rustc-env=LOQO_ASL_HEADERS={}",
        env::join_paths([&include, folder])?.display()
    );
    Ok(())
}

fn read(folder: &Path, name: &str) -> Result<String> {
    let path = folder.join(name);
    Ok(fs::read_to_string(&path).map_err(|cause| format!("{}: {cause}", path.display()))?)
}

/// Writes the edited files to `copies`. Skips an edit that no longer applies to a newer ASL.
fn edit(folder: &Path, copies: &Path) -> Result<()> {
    let edits = read(Path::new(VENDOR), "edits")?;
    let marked = |mark| edits.lines().filter_map(move |line| line.strip_prefix(mark));
    for name in marked("@ ") {
        fs::write(copies.join(name), read(folder, name)?)?;
    }
    for (name, (old, new)) in marked("@ ").zip(marked("< ").zip(marked("> "))) {
        let code = read(copies, name)?;
        if !code.contains(old) {
            println!("cargo::warning=skipped an edit of {name}: check with `cargo test ampl`");
        }
        fs::write(copies.join(name), code.replace(old, new))?;
    }
    Ok(())
}

fn listed_in_makefile(folder: &Path) -> Result<String> {
    let makefile = read(folder, "makefile.u")?.replace("\\\n", " ");
    let list = makefile.lines().find_map(|line| line.strip_prefix("a ="));
    Ok(list.ok_or("the ASL's makefile.u has no list `a =`")?.replace(".c", ""))
}

/// What the ASL's `arithchk` would print on the target. Running it would rule out cross builds.
fn arithmetic() -> Result<String> {
    let mut macros = match env::var("CARGO_CFG_TARGET_ENDIAN")?.as_str() {
        "little" => vec!["IEEE_8087", "Arith_Kind_ASL 1", "QNaN0 0x0", "QNaN1 0x7ff80000"],
        _ => vec!["IEEE_MC68k", "Arith_Kind_ASL 2", "QNaN0 0x7ff80000", "QNaN1 0x0"],
    };
    macros.push("Double_Align");
    if env::var("CARGO_CFG_TARGET_POINTER_WIDTH")? == "64" {
        macros.push("X64_bit_pointers");
        // On Windows a `long` has 32 bits.
        macros.extend(match env::var("CARGO_CFG_TARGET_OS")?.as_str() {
            "windows" => &["LONG_LONG_POINTERS"][..],
            _ => &["Long int", "Intcast (int)(long)"],
        });
    }
    if env::var("CARGO_CFG_TARGET_ENV")? == "msvc" {
        macros.push("ssize_t intptr_t");
    }
    Ok(macros.iter().map(|definition| format!("#define {definition}\n")).collect())
}
