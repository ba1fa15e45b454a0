use super::Formula;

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
