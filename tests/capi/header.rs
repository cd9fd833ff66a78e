//! Holds the header and the Rust struct to one layout.

use std::ffi::{c_char, c_int};
use std::mem::offset_of;

#[path = "../../src/capi/layout.rs"]
mod layout;

use layout::{Hook, Loqo, Name, Rule};

/// A pointer to a field of this type, as C writes it.
trait InC {
    const POINTER: &str;
}

macro_rules! in_c {
    ($($rust:ty => $c:literal),*) => { $(impl InC for $rust { const POINTER: &str = $c; })* };
}

in_c!(
    c_int => "int *", f64 => "double *", *mut c_int => "int **", *mut f64 => "double **",
    *mut *mut c_char => "char ***", *const c_char => "const char **", Name => "char (*)[64]",
    Rule => "int (**)(LOQO *)", Hook => "void (**)(LOQO *)"
);

fn pointer_type<T: InC>(_: fn(Loqo) -> T) -> &'static str {
    T::POINTER
}

macro_rules! fields {
    ($($field:ident)*) => {{
        // This stops compiling if the struct has a field that is not listed.
        let _ = |Loqo { $($field: _),* }| ();
        [$((stringify!($field), offset_of!(Loqo, $field), pointer_type(|lp| lp.$field))),*]
    }};
}

#[test]
fn every_field_has_the_same_place_and_type_in_c() {
    let fields = fields!(
        m n nz A iA kA b c f r l u varsgn rowlab collab qnz Q iQ kQ At iAt kAt bndmark rngmark
        w x y z p q s t v ub max inftol sf_req verbose name obj rhs ranges bounds stopping_rule
        init_vars h_init h_update h_close iter pres dres sigfig primal_obj dual_obj flag status
        message
    );
    let mut text = String::from("#include <stddef.h>\n#include \"loqo.h\"\n");
    let mut require = |condition: String| text += &format!("_Static_assert({condition}, \"\");\n");
    require(format!("sizeof(LOQO) == {}", size_of::<Loqo>()));
    for (name, offset, pointer) in fields {
        require(format!("offsetof(LOQO, {name}) == {offset}"));
        require(format!("_Generic(&((LOQO *)0)->{name}, {pointer}: 1, default: 0)"));
    }
    // A field that only C has could hide in padding, but would lack an initialiser.
    let zeros = fields.map(|(.., pointer)| if pointer == Name::POINTER { "\"\"" } else { "0" });
    crate::program::compiles(&format!("{text}LOQO whole = {{{}}};\n", zeros.join(", ")));
}
