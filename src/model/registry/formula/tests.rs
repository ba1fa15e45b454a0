use fastrand::Rng;

use super::Formula;
use crate::model::random_inputs::{seeds, soup};

#[test]
fn formulas_give_decimal_results() {
    for (source, count, cost, seconds) in [
        ("SAMPLE_COUNT / 4", 10, "2.50", 2),
        ("3/4 * sample_count", 2, "1.50", 1),
        ("SAMPLE_COUNT * 2.675", 1, "2.68", 2),
        ("0.07 * SAMPLE_COUNT * 100", 1, "7.00", 7),
        ("SAMPLE_COUNT / 3 * 3", 100, "100.00", 100),
        ("10 - -2 ^ 2", 0, "14.00", 14),
        ("-7 % 5", 0, "3.00", 3),
        ("2 ^ -1 + .25", 0, "0.75", 0),
        ("IF(0.1 + 0.2 = 0.3, 1, 2)", 0, "1.00", 1),
        ("if(SAMPLE_COUNT = 0 or 10 / SAMPLE_COUNT > 1, 5, 6)", 0, "5.00", 5),
        ("IF(SAMPLE_COUNT != 0, MAX(1 / SAMPLE_COUNT), MIN(7, 8))", 0, "7.00", 7),
        ("ROUNDUP(SAMPLE_COUNT * 1.1 / 11)", 10, "1.00", 1),
        ("ROUND(1250, -2) + ROUNDDOWN(2.99)", 0, "1302.00", 1302),
    ] {
        let formula = Formula::parse(source).unwrap_or_else(|cause| panic!("{source}: {cause}"));
        assert_eq!(
            (formula.cost(count).unwrap().to_string().as_str(), formula.seconds(count).unwrap()),
            (cost, seconds),
            "{source}"
        );
    }
}

#[test]
fn what_is_no_formula_is_refused() {
    let deep = format!("{}1{}", "(".repeat(400), ")".repeat(400));
    let long = "1+".repeat(100_000);
    for source in [
        "",
        "+ 1 2",
        "1 2",
        "1; 2",
        "a = 1",
        "1 / 0",
        "1 > 0",
        "IF(1, 2, 3)",
        "IF(1 > 0, 2)",
        "FOO(1)",
        "\"5\"",
        "1,5",
        "(1",
        "2^3^2",
        "1e999",
        "SQRT(-1)",
        &deep,
        &long,
    ] {
        assert!(Formula::parse(source).is_err(), "{source:.40} was accepted");
    }
}

#[test]
fn a_negative_or_huge_result_is_an_error() {
    assert!(Formula::parse("5 - SAMPLE_COUNT").unwrap().cost(6).unwrap_err().contains("negative"));
    assert!(Formula::parse("10 ^ SAMPLE_COUNT").unwrap().seconds(40).unwrap_err().contains("too large"));
}

#[test]
fn formulas_agree_with_exact_arithmetic() {
    /// An expression, and its value as a fraction.
    fn expression(rng: &mut Rng, count: i128, depth: u8) -> (String, i128, i128) {
        if depth == 0 {
            let cents = rng.i128(1..2_000);
            return if rng.bool() {
                ("SAMPLE_COUNT".to_owned(), count, 1)
            } else {
                (format!("{}.{:02}", cents / 100, cents % 100), cents, 100)
            };
        }
        let [(left, a, b), (right, c, d)] = [depth - 1, rng.u8(..depth)].map(|depth| expression(rng, count, depth));
        match rng.u8(..4) {
            0 => (format!("({left} + {right})"), a * d + c * b, b * d),
            1 => (format!("{left} * ({right})"), a * c, b * d),
            2 => (format!("{left} / ({right})"), a * d, b * c),
            _ if a * d > c * b => (format!("MAX({left}, {right})"), a, b),
            _ => (format!("IF({left} > {right}, 0, {right})"), c, d),
        }
    }
    for mut rng in seeds(3_000) {
        let count = rng.u64(1..200);
        let (source, above, below) = expression(&mut rng, count.into(), 2);
        let formula = Formula::parse(&source).unwrap();
        let exact = (((above * 200 + below) / (below * 2)) as i64, (above / below) as i64);
        assert_eq!((formula.cost(count).unwrap().0, formula.seconds(count).unwrap()), exact, "{source} for {count}");
    }
}

#[test]
fn any_text_is_a_formula_or_is_refused() {
    let pieces = [
        "1",
        "0",
        ".5",
        "1e308",
        "SAMPLE_COUNT",
        "(",
        ")",
        "IF(",
        "ROUND(",
        "MAX(",
        ",",
        "+",
        "-",
        "/",
        "^",
        "%",
        ">",
        " AND ",
        "é",
        ";",
    ];
    let accepted = seeds(20_000).filter_map(|mut rng| Formula::parse(&soup(&mut rng, &pieces, 7)).ok());
    let costs: Vec<_> = accepted.filter_map(|formula| formula.cost(3).ok()).collect();
    assert!(costs.len() > 500 && costs.iter().all(|cost| cost.0 >= 0));
}
