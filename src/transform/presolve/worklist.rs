//! The rows or columns that changed since they were last visited.

/// A line with no more entries than this is cheap enough to visit after every change.
const SHORT: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Nowhere,
    Short,
    Long,
}

pub struct Worklist {
    places: Vec<Place>,
    short: Vec<u32>,
    long: Vec<u32>,
}

impl Worklist {
    /// A list on which all of `count` lines wait for the first round.
    pub fn full(count: usize) -> Self {
        let long = (0..count as u32).collect();
        Self { places: vec![Place::Long; count], short: Vec::new(), long }
    }

    pub fn push(&mut self, k: usize, entries: usize) {
        if entries <= SHORT && self.places[k] != Place::Short {
            self.places[k] = Place::Short;
            self.short.push(k as u32);
        } else if self.places[k] == Place::Nowhere {
            self.places[k] = Place::Long;
            self.long.push(k as u32);
        }
    }

    pub fn pop_short(&mut self) -> Option<usize> {
        while let Some(k) = self.short.pop() {
            if self.claim(k as usize) {
                return Some(k as usize);
            }
        }
        None
    }

    pub fn has_long(&self) -> bool {
        !self.long.is_empty()
    }

    /// The lines of the next round, each to be [claimed](Self::claim) before its visit.
    pub fn take_long(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.long)
    }

    /// Takes a line off the list, and says whether it was still waiting.
    pub fn claim(&mut self, k: usize) -> bool {
        std::mem::replace(&mut self.places[k], Place::Nowhere) != Place::Nowhere
    }
}
