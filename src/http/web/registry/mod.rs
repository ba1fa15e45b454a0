//! The pages that show the pipelines on offer.

pub mod pipelines;
