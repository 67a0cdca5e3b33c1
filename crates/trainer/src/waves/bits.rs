/// A set of a table's rows.
#[derive(Clone)]
pub struct Rows(Vec<u64>);

impl Rows {
    pub fn such_that(count: usize, holds: impl Fn(usize) -> bool) -> Rows {
        let word =
            |start: usize| (start..count.min(start + 64)).map(|row| u64::from(holds(row)) << (row - start)).sum();
        Rows((0..count).step_by(64).map(word).collect())
    }

    pub fn and(&self, other: &Rows) -> Rows {
        Rows(self.0.iter().zip(&other.0).map(|(a, b)| a & b).collect())
    }

    pub fn without(&self, other: &Rows) -> Rows {
        Rows(self.0.iter().zip(&other.0).map(|(a, b)| a & !b).collect())
    }

    /// How many rows are in both.
    pub fn shared(&self, other: &Rows) -> f64 {
        self.0.iter().zip(&other.0).map(|(a, b)| (a & b).count_ones()).sum::<u32>().into()
    }
}
