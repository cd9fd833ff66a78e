//! The solver's settings and the keywords that set them.

mod grammar;
mod ipopt;
mod keyword;
#[cfg(any(feature = "cli", test))]
mod listing;
mod table;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::str::FromStr;

#[cfg(any(feature = "cli", test, fuzzing))]
pub(crate) use grammar::join_arguments;
pub(crate) use keyword::Keyword;
#[cfg(feature = "cli")]
pub(crate) use listing::listing;

use crate::model::Sense;

/// The default `inftol`.
const FEASIBILITY: f64 = 1e-6;

/// Which block of the KKT matrix is eliminated first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Favour {
    /// Variables first, so that AAᵀ forms.
    Primal,
    /// Rows first, so that AᵀA forms.
    Dual,
}

/// How the KKT matrix is ordered to limit fill.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heuristic {
    MinimumDegree,
    MinimumFill,
    NestedDissection,
    Given,
}

/// The settings of a solve, set by the keywords that `loqo -=` lists.
///
/// ```
/// let mut options = loqo::Options::default();
/// options.set("sigfig", 10)?.set("presolve", false)?;
/// assert_eq!(options, "sigfig=10 presolve=0".parse()?);
/// # Ok::<(), loqo::OptionError>(())
/// ```
// `None` leaves a choice to the solver.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub(crate) iteration_limit: Option<usize>,
    pub(crate) time_limit: Option<f64>,
    pub(crate) figures: f64,
    pub(crate) feasibility_tolerance: f64,
    /// A tighter tolerance for the reduced costs alone.
    pub(crate) dual_tolerance: Option<f64>,
    pub(crate) infeasibility_growth: f64,
    pub(crate) verbosity: Option<u8>,
    pub(crate) sense: Option<Sense>,
    pub(crate) objective_number: usize,
    pub(crate) favour: Option<Favour>,
    pub(crate) dense_threshold: Option<usize>,
    pub(crate) heuristic: Option<Heuristic>,
    pub(crate) dependent_pivot: f64,
    pub(crate) inconsistency_tolerance: f64,
    pub(crate) least_regularisation: f64,
    pub(crate) objective_name: Option<String>,
    pub(crate) rhs_name: Option<String>,
    pub(crate) ranges_name: Option<String>,
    pub(crate) bounds_name: Option<String>,
    pub(crate) bound_push: Option<f64>,
    /// On by default for nonlinear models, off for LP and QP.
    pub(crate) honor_bounds: Option<bool>,
    pub(crate) honor_bounds_at_start: Option<bool>,
    pub(crate) ignore_guesses: bool,
    pub(crate) start_at_origin: bool,
    pub(crate) step_fraction: Option<f64>,
    pub(crate) mu_factor: Option<f64>,
    pub(crate) corrector: Option<bool>,
    pub(crate) assume_convex: bool,
    /// Not a keyword: the expressions prove the model convex.
    pub(crate) proved_convex: bool,
    /// The model that is solved may have kinks or jumps. Not a keyword.
    pub(crate) has_kinks: bool,
    pub(crate) timing: u8,
    pub(crate) wantsol: u8,
    pub(crate) threads: Option<usize>,
    pub(crate) presolve: bool,
    pub(crate) lift: Option<bool>,
    pub(crate) reformulate: bool,
    pub(crate) polish: bool,
    pub(crate) run_sens: bool,
    pub(crate) standard_errors: bool,
    pub(crate) reports_conflict: bool,
    /// The sum of 1 to report a ray, and 2 to report the rows' weights that prove infeasibility.
    pub(crate) rays: u8,
    pub(crate) log_file: Option<String>,
    /// Ipopt's `output_file` and `option_file_name`.
    pub(crate) summary_file: Option<String>,
    pub(crate) option_file: Option<String>,
    pub(crate) show_version: bool,
    pub(crate) stub_is_mps: bool,
    /// The keywords given that have no effect here.
    pub(crate) without_effect: Vec<&'static str>,
    /// The keywords given as `keyword=?`.
    pub(crate) asked: Vec<&'static str>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            iteration_limit: None,
            time_limit: None,
            figures: 8.0,
            feasibility_tolerance: FEASIBILITY,
            dual_tolerance: None,
            infeasibility_growth: 1e4,
            verbosity: None,
            sense: None,
            objective_number: 1,
            favour: None,
            dense_threshold: None,
            heuristic: None,
            dependent_pivot: 0.0,
            inconsistency_tolerance: 1e-6,
            least_regularisation: 1e-20,
            objective_name: None,
            rhs_name: None,
            ranges_name: None,
            bounds_name: None,
            bound_push: None,
            honor_bounds: None,
            honor_bounds_at_start: None,
            ignore_guesses: false,
            start_at_origin: false,
            step_fraction: None,
            mu_factor: None,
            corrector: None,
            assume_convex: false,
            proved_convex: false,
            has_kinks: false,
            timing: 0,
            wantsol: 0,
            threads: None,
            presolve: true,
            lift: None,
            reformulate: true,
            polish: true,
            run_sens: false,
            standard_errors: false,
            reports_conflict: true,
            rays: 3,
            log_file: None,
            summary_file: None,
            option_file: None,
            show_version: false,
            stub_is_mps: false,
            without_effect: Vec::new(),
            asked: Vec::new(),
        }
    }
}

impl Options {
    /// The relative gap that `sigfig` allows.
    pub(crate) fn gap(&self) -> f64 {
        10_f64.powf(-self.figures)
    }

    /// The gap at half as many figures, within which two objectives are about the same.
    pub(crate) fn rough_gap(&self) -> f64 {
        self.gap().sqrt()
    }

    pub(crate) fn is_convex(&self) -> bool {
        self.assume_convex || self.proved_convex
    }

    /// The infeasibility that a suboptimal point may have.
    pub(crate) fn rough_feasibility(&self) -> f64 {
        self.feasibility_tolerance.max(FEASIBILITY)
    }

    pub(crate) fn stationarity_tolerance(&self) -> f64 {
        self.dual_tolerance.unwrap_or(f64::INFINITY).min(self.feasibility_tolerance)
    }

    pub(crate) fn uses_guesses(&self) -> bool {
        !(self.ignore_guesses || self.start_at_origin)
    }

    /// Sets one keyword. A flag takes `true` or `false`.
    ///
    /// # Errors
    ///
    /// The keyword is unknown, or the value is not one that it takes.
    ///
    /// ```
    /// let mut options = loqo::Options::default();
    /// options.set("timlim", 2.5)?.set("maximize", true)?.set("obj", "net profit")?;
    /// let error = options.set("itrlim", 50).unwrap_err();
    /// assert!(error.to_string().contains("did you mean iterlim?"));
    /// # Ok::<(), loqo::OptionError>(())
    /// ```
    pub fn set(&mut self, keyword: &str, value: impl Display) -> Result<&mut Self, OptionError> {
        Keyword::named(keyword)?.set(self, keyword, &value.to_string())?;
        Ok(self)
    }

    /// Sets the keywords in `text`, which is written like AMPL's `loqo_options`: `key value`,
    /// `key=value` or a bare flag, in any letter case, with quotes round a value that has spaces.
    ///
    /// # Errors
    ///
    /// As for [`Self::set`], or a quote is not closed. The options are then left as they were.
    ///
    /// ```
    /// let mut options = loqo::Options::default();
    /// options.apply("verbose 2 itnlim=5 primal")?;
    /// assert_eq!(options, "PRIMAL iterlim = 5 outlev=2".parse()?);
    /// # Ok::<(), loqo::OptionError>(())
    /// ```
    pub fn apply(&mut self, text: &str) -> Result<&mut Self, OptionError> {
        self.apply_and_echo(text)?;
        Ok(self)
    }

    /// Like [`Self::apply`]; returns each setting as `key=value` or a bare flag.
    pub(crate) fn apply_and_echo(&mut self, text: &str) -> Result<Vec<String>, OptionError> {
        let settings = grammar::parse(text)?;
        let mut changed = self.clone();
        for setting in &settings {
            if setting.asks {
                Keyword::note(&mut changed.asked, setting.spelling);
            } else {
                setting.keyword.set(&mut changed, setting.spelling, &setting.value)?;
            }
        }
        *self = changed;
        Ok(settings.iter().map(ToString::to_string).collect())
    }

    /// A line `keyword=value` for each keyword that was given as `keyword=?`.
    pub(crate) fn answers(&self) -> String {
        let answer = |&name| Some(format!("{name}={}\n", (Keyword::find(name)?.default)(self)));
        self.asked.iter().filter_map(answer).collect()
    }
}

/// The default options, with the text applied as by [`Options::apply`].
impl FromStr for Options {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        let mut options = Self::default();
        options.apply(text)?;
        Ok(options)
    }
}

/// An unknown keyword or a bad value. The message gives the range, or a keyword that is close.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct OptionError(String);

/// Applies `bytes` as `loqo_options` and as arguments. What is accepted must survive its echo.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut options = Options::default();
    if let Ok(echo) = options.apply_and_echo(&text) {
        assert_eq!(echo.join(" ").parse(), Ok(options));
    }
    let _ = join_arguments(text.lines()).parse::<Options>();
}
