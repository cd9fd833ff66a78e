//! Numbers as C's `printf` writes them, which is what people's scripts expect.

/// Seventeen figures tell any two doubles apart.
const ALL_FIGURES: usize = 17;

/// Like `%.{decimals}e`.
pub(super) fn scientific(value: f64, decimals: usize) -> String {
    let (mantissa, exponent) = split(value, Some(decimals));
    exponent.map_or(mantissa.clone(), |exponent| format!("{mantissa}e{exponent:+03}"))
}

/// Like `%.{figures}g`. With 0 figures, the shortest text that reads back exactly.
pub(crate) fn general(value: f64, figures: usize) -> String {
    let figures = figures.min(ALL_FIGURES);
    let trimmed = |text: String| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text,
    };
    match split(value, figures.checked_sub(1)) {
        (text, None) => text,
        (_, Some(exponent)) if figures == 0 && (-4..ALL_FIGURES as i32).contains(&exponent) => {
            (value + 0.0).to_string()
        }
        (_, Some(exponent)) if (-4..figures as i32).contains(&exponent) => {
            trimmed(format!("{:.*}", (figures as i32 - 1 - exponent) as usize, value + 0.0))
        }
        (mantissa, Some(exponent)) => format!("{}e{exponent:+03}", trimmed(mantissa)),
    }
}

/// The mantissa and the exponent, or the name of a value that is not finite.
fn split(value: f64, decimals: Option<usize>) -> (String, Option<i32>) {
    // Adding zero turns -0 into 0.
    let value = value + 0.0;
    let text = decimals.map_or_else(|| format!("{value:e}"), |count| format!("{value:.count$e}"));
    match text.split_once('e') {
        Some((mantissa, exponent)) => (mantissa.to_owned(), exponent.parse().ok()),
        None => (text.replace("inf", "Infinity"), None),
    }
}

/// Such as "1 iteration" or "2 iterations".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
