//! Storage laid out for vector instructions.

/// Columns of a panel start at multiples of this many numbers and are padded with zeros to the
/// next, so that kernels load whole vectors only.
pub(super) const ALIGNMENT: usize = 8;

/// Zeros that start on a cache line.
pub(super) struct Aligned {
    storage: Vec<f64>,
    skip: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Option<Self> {
        let mut storage: Vec<f64> = Vec::new();
        storage.try_reserve_exact(length + ALIGNMENT).ok()?;
        let skip = storage.as_ptr().align_offset(ALIGNMENT * size_of::<f64>()).min(ALIGNMENT);
        storage.resize(skip + length, 0.0);
        Some(Self { storage, skip })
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
