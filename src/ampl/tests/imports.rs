//! Functions from a user's library.

#[path = "../../../tests/ampl/library.rs"]
mod library;

use super::derivatives::check_derivatives;
use super::{Sample, Stub};
use crate::model::EvalError;
use crate::options::Options;

#[test]
fn a_library_gives_values_derivatives_and_errors() {
    let folder = tempfile::tempdir().unwrap();
    let (stub, library) = (folder.path().join("m.nl"), library::compile(folder.path()));
    let read = |objective: &str, library: &std::path::Path| {
        let mut sample = Sample::new(2, objective, &["f1,1 v1"]);
        sample.imports = vec!["scaled_product", "barrier"];
        std::fs::write(&stub, sample.text()).unwrap();
        Stub::read(&stub, &Options::default(), &[library.into()]).unwrap()
    };
    for (objective, value) in [
        ("f0,4 habc v0 v1 o5 v0 n2", 12.0 * 27.0),
        ("f0,4 hab o22 v0 n9 v0 v1", 24.0),
        ("f0,4 h v0 v0 v1", 0.0),
    ] {
        let model = read(objective, &library).model;
        assert_eq!(model.values(&[3.0, 4.0]), Ok((value, vec![5.0])));
        check_derivatives(&model, &[3.0, 4.0], &|| objective.into());
        let error = EvalError::in_row(0, "barrier: needs a positive argument");
        assert_eq!(model.values(&[3.0, -4.0]), Err(error));
    }
    let advice = read("f1,2 v0 v1", &library).unsupported.unwrap();
    assert!(advice.contains("barrier with 2 args"), "{advice}");
    let advice = read("v0", &folder.path().join("absent.so")).unsupported.unwrap();
    assert!(advice.contains("absent.so") && advice.contains("barrier"), "{advice}");
}
