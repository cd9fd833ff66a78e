//! The names in a file: rows, columns, and the sets of RHS, RANGES and BOUNDS.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::fields::shown;
use crate::files;

/// The names of the rows or of the columns, numbered in the order met.
#[derive(Default)]
pub(super) struct Labels(FxHashMap<Box<[u8]>, u32>);

impl Labels {
    pub fn find(&self, name: &[u8]) -> Option<usize> {
        self.0.get(name).map(|&index| index as usize)
    }

    /// Finds a name from the options, which is in UTF-8 whatever the file is in.
    pub fn find_text(&self, name: &str) -> Option<usize> {
        self.find(name.as_bytes()).or_else(|| {
            let latin: Result<Vec<u8>, _> = name.chars().map(u8::try_from).collect();
            self.find(&latin.ok()?)
        })
    }

    /// The index of `name`, and whether it is new.
    pub fn add(&mut self, name: &[u8]) -> (usize, bool) {
        let next = self.0.len();
        match self.0.entry(name.into()) {
            Entry::Occupied(entry) => (*entry.get() as usize, false),
            Entry::Vacant(entry) => (*entry.insert(next as u32) as usize, true),
        }
    }

    /// The name at `index`, in quotes. Slow: for messages.
    pub fn shown(&self, index: usize) -> String {
        let found = self.0.iter().find(|&(_, &other)| other as usize == index);
        found.map(|(name, _)| shown(name)).unwrap_or_default()
    }

    pub fn into_names(self) -> Vec<String> {
        let mut names = vec![String::new(); self.0.len()];
        for (name, index) in self.0 {
            names[index as usize] = String::from_utf8(name.into_vec())
                .unwrap_or_else(|latin| files::name(latin.as_bytes()));
        }
        names
    }
}

/// Picks one named set from the lines of a section.
#[derive(Default)]
pub(super) struct SetChoice {
    /// From the options.
    pub wanted: Option<String>,
    chosen: Option<String>,
    /// The set of the last line, and whether it is the chosen one.
    last: Option<(Vec<u8>, bool)>,
    has_others: bool,
}

impl SetChoice {
    /// Whether a line of the set `name` counts. A line with no name is in the last line's set.
    pub fn admits(&mut self, name: Option<&[u8]>) -> bool {
        if let Some((last, is_chosen)) = &self.last
            && name.is_none_or(|name| name == last)
        {
            return *is_chosen;
        }
        let name = name.unwrap_or_default();
        let text = files::name(name);
        let is_chosen =
            self.wanted.as_ref().or(self.chosen.as_ref()).is_none_or(|set| *set == text);
        if is_chosen {
            self.chosen = Some(text);
        }
        self.has_others |= !is_chosen;
        self.last = Some((name.to_vec(), is_chosen));
        is_chosen
    }

    /// The name of the set that was used. `keyword` is the one that picks it.
    pub fn finish(self, keyword: &str, warnings: &mut Vec<String>) -> Result<String, String> {
        let section = keyword.to_uppercase();
        match (self.wanted, self.chosen) {
            (Some(name), None) => Err(format!("there is no {section} set named {name:?}")),
            (None, Some(name)) if self.has_others => {
                warnings.push(format!(
                    "of several {section} sets only the first, {name:?}, is used; \
                     {keyword}=NAME picks another"
                ));
                Ok(name)
            }
            (_, name) => Ok(name.unwrap_or_default()),
        }
    }
}
