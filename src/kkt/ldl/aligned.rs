//! Storage laid out for vector instructions.

use super::{FactorError, Stop, poll};

/// Numbers written between two looks at the stop signal.
const POLL_INTERVAL: usize = 1 << 23;
/// Columns of a panel start at multiples of this many numbers and are padded with zeros to the
/// next, so that kernels load whole vectors only.
pub(super) const ALIGNMENT: usize = 8;

/// Zeros that start on a cache line.
pub(super) struct Aligned {
    storage: Vec<f64>,
    skip: usize,
}

impl Aligned {
    pub fn zeros(length: usize, stop: Stop<'_>) -> Result<Self, FactorError> {
        let mut storage: Vec<f64> = Vec::new();
        let refusal = FactorError::Memory((length * size_of::<f64>()) as u64);
        storage.try_reserve_exact(length + ALIGNMENT).map_err(|_| refusal)?;
        let skip = storage.as_ptr().align_offset(ALIGNMENT * size_of::<f64>()).min(ALIGNMENT);
        while storage.len() + POLL_INTERVAL < length {
            poll(stop)?;
            storage.resize(storage.len() + POLL_INTERVAL, 0.0);
        }
        storage.resize(skip + length, 0.0);
        Ok(Self { storage, skip })
    }

    pub fn clear(&mut self, stop: Stop<'_>) -> Result<(), FactorError> {
        self.storage
            .chunks_mut(POLL_INTERVAL)
            .try_for_each(|chunk| poll(stop).map(|()| chunk.fill(0.0)))
    }

    #[inline]
    pub fn get(&self) -> &[f64] {
        &self.storage[self.skip..]
    }

    #[inline]
    pub fn get_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.skip..]
    }
}
