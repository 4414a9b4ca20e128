//! The engine's errors and warnings, in JavaScript's terms.

use js_sys::{Array, Object, Reflect};
use thinplate::{Error, ErrorKind, Hint, Warning, Wording};
use wasm_bindgen::prelude::*;

/// Hints name options, and rows count from 0.
const WORDING: Wording = Wording::new(as_option).rows_from_zero();
const WITHOUT_OPTIONS: Wording = Wording::new(|_| None).rows_from_zero();

fn as_option(hint: &Hint) -> Option<String> {
    let text = match hint {
        Hint::AddSmoothing => "add `smoothing`",
        Hint::AverageDuplicates => "take their mean with `duplicates: \"mean\"`",
        Hint::FitAutomatically => "try `auto: true`",
        Hint::UseLinearKernel => "use `kernel: \"linear\"`",
        Hint::UseLattice => "choose the `method` \"grid\" or \"bspline\"",
        Hint::GiveGrid => "give the `grid`",
        Hint::ChooseColumns(_) | Hint::ChangeColumns(..) => "choose the `coordinates` and `values`",
        Hint::DecimalPoint | Hint::DecimalComma => "give the `decimal` mark",
        Hint::KeepAllRows => "give `keepAll: true` if those are data",
        _ => return None,
    };
    Some(text.into())
}

/// What is thrown: a plain object, of which the TypeScript makes a `ThinplateError`.
pub struct Failure(Error);

pub type Result<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<Failure> for JsValue {
    fn from(Failure(error): Failure) -> Self {
        note(&format!("{:?}", error.kind()), |wording| error.worded(wording), error.rows())
    }
}

pub fn invalid(text: String) -> Failure {
    Error::new(ErrorKind::InvalidInput, text).into()
}

pub fn warnings(warnings: &[Warning]) -> Vec<JsValue> {
    warnings.iter().map(|own| note(&format!("{:?}", own.kind()), |wording| own.worded(wording), own.rows())).collect()
}

fn note(kind: &str, worded: impl Fn(&Wording) -> String, rows: &[usize]) -> JsValue {
    let rows = Array::from_iter(rows.iter().map(|&row| JsValue::from(row)));
    let [message, summary] = [WORDING, WITHOUT_OPTIONS].map(|wording| worded(&wording).into());
    object([("kind", kind.into()), ("message", message), ("summary", summary), ("rows", rows.into())])
}

pub fn object<const N: usize>(fields: [(&str, JsValue); N]) -> JsValue {
    let object = Object::new();
    for (name, value) in fields {
        // Setting a field of a new object cannot fail.
        Reflect::set(&object, &name.into(), &value).ok();
    }
    object.into()
}

/// The choice that a name stands for.
pub fn named<T: Copy>(option: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let known: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        invalid(format!("`{option}` must be one of {known:?}, not {name:?}"))
    })
}
