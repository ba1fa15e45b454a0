//! Which of some numbers stand out from the rest.

/// Iglewicz and Hoaglin's rule: 3.5 standard deviations from the median, judged by the median of the distances from it.
/// Unlike a mean or a quartile, that is not moved by the outlier itself, even among a few samples.
#[derive(Debug, Clone, Copy)]
pub struct Fences {
    pub median: f64,
    reach: f64,
}

fn median(numbers: &mut [f64]) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[(numbers.len() - 1) / 2].midpoint(numbers[numbers.len() / 2])
}

impl Fences {
    /// `None` for no numbers.
    pub fn of(mut numbers: Vec<f64>) -> Option<Self> {
        const DEVIATIONS: f64 = 3.5;
        /// What the median distance, and the mean distance, of a normal distribution must be multiplied by to give its deviation.
        const OF_MEDIAN: f64 = 1.4826;
        const OF_MEAN: f64 = 1.2533;
        if numbers.is_empty() {
            return None;
        }
        let middle = median(&mut numbers);
        let mut distances: Vec<_> = numbers.iter().map(|number| (number - middle).abs()).collect();
        let mut deviation = OF_MEDIAN * median(&mut distances);
        // Where most are equal, every other value would stand out.
        if deviation == 0.0 {
            deviation = OF_MEAN * distances.iter().sum::<f64>() / distances.len() as f64;
        }
        Some(Self { median: middle, reach: DEVIATIONS * deviation })
    }

    pub fn distance(self, number: f64) -> f64 {
        (number - self.median).abs()
    }

    pub fn is_outlier(self, number: f64) -> bool {
        self.distance(number) > self.reach
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_lies_far_from_the_rest_stands_out() {
        for (numbers, expected) in [
            (&[50.0, 52.0, 48.0, 51.0, 3.0][..], &[3.0][..]),
            (&[1.0, 2.0, 3.0, 4.0, 5.0], &[]),
            (&[7.0, 7.0, 7.0], &[]),
            (&[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 90.0], &[90.0]),
            (&[5.0], &[]),
        ] {
            let fences = Fences::of(numbers.to_vec()).unwrap();
            assert_eq!(
                numbers.iter().copied().filter(|number| fences.is_outlier(*number)).collect::<Vec<_>>(),
                expected
            );
        }
    }
}
