mod cases;
mod properties;
#[path = "../../../../../tests/it/support/xlsx.rs"]
mod xlsx;
