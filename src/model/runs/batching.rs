//! Dividing samples among launches, within a version's `min_samples` and `max_samples`.

use crate::model::{input_problem::Problem, money::Cents, registry::config::Settings};

/// Even batches where that keeps all of them within the limits, else full ones. 0 if too few are left.
pub fn next_batch_size(left: usize, min_samples: u64, max_samples: Option<u64>) -> usize {
    let least = min_samples as usize;
    if left == 0 || left < least {
        return 0;
    }
    let most = max_samples.map_or(left, |most| most as usize).max(1);
    let batches = left.div_ceil(most);
    if left / batches >= least { left.div_ceil(batches) } else { most }
}

/// The sizes of the batches that `count` samples make.
pub fn sizes(settings: &Settings, mut count: usize, batch_size: Option<u64>) -> Vec<usize> {
    let most = settings.max_samples.into_iter().chain(batch_size).min();
    let mut sizes = Vec::new();
    while let size @ 1.. = next_batch_size(count, settings.min_samples, most) {
        sizes.push(size);
        count -= size;
    }
    sizes
}

/// The price of all the batches that `count` samples make; `None` if there is no formula, or no batch.
pub fn price(settings: &Settings, count: usize, batch_size: Option<u64>) -> Result<Option<Cents>, Problem> {
    let mut total = None;
    for size in sizes(settings, count, batch_size) {
        total = Cents::sum([total, settings.estimate(size as u64)?.cost]);
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_are_even_and_within_the_limits() {
        for (samples, least, most, expected) in [
            (7, 1, None, vec![7]),
            (10, 1, Some(4), vec![4, 3, 3]),
            (5, 2, Some(4), vec![3, 2]),
            (5, 3, Some(4), vec![4]),
            (2, 3, Some(4), vec![]),
        ] {
            let mut left = samples;
            let mut sizes = Vec::new();
            while let size @ 1.. = next_batch_size(left, least, most) {
                sizes.push(size);
                left -= size;
            }
            assert_eq!(sizes, expected, "{samples} samples, from {least} to {most:?}");
        }
    }
}
