//! The struct of `include/loqo.h`, which documents the fields. New fields go at the end.

use std::ffi::{c_char, c_int};

pub(crate) type Name = [c_char; 64];
pub(crate) type Rule = Option<unsafe extern "C" fn(*mut Loqo) -> c_int>;
pub(crate) type Hook = Option<unsafe extern "C" fn(*mut Loqo)>;

#[repr(C)]
#[allow(non_snake_case)]
pub(crate) struct Loqo {
    pub m: c_int,
    pub n: c_int,
    pub nz: c_int,
    pub A: *mut f64,
    pub iA: *mut c_int,
    pub kA: *mut c_int,
    pub b: *mut f64,
    pub c: *mut f64,
    pub f: f64,
    pub r: *mut f64,
    pub l: *mut f64,
    pub u: *mut f64,
    pub varsgn: *mut c_int,
    pub rowlab: *mut *mut c_char,
    pub collab: *mut *mut c_char,
    pub qnz: c_int,
    pub Q: *mut f64,
    pub iQ: *mut c_int,
    pub kQ: *mut c_int,

    pub At: *mut f64,
    pub iAt: *mut c_int,
    pub kAt: *mut c_int,
    pub bndmark: *mut c_int,
    pub rngmark: *mut c_int,
    pub w: *mut f64,
    pub x: *mut f64,
    pub y: *mut f64,
    pub z: *mut f64,
    pub p: *mut f64,
    pub q: *mut f64,
    pub s: *mut f64,
    pub t: *mut f64,
    pub v: *mut f64,
    pub ub: *mut f64,

    pub max: c_int,
    pub inftol: f64,
    pub sf_req: c_int,
    pub verbose: c_int,
    pub name: Name,
    pub obj: Name,
    pub rhs: Name,
    pub ranges: Name,
    pub bounds: Name,

    pub stopping_rule: Rule,
    pub init_vars: Hook,
    pub h_init: Hook,
    pub h_update: Hook,
    pub h_close: Hook,

    pub iter: c_int,
    pub pres: f64,
    pub dres: f64,
    pub sigfig: c_int,
    pub primal_obj: f64,
    pub dual_obj: f64,

    pub flag: c_int,
    pub status: c_int,
    pub message: *const c_char,
}
