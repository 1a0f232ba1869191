//! Rows of totals and marks of missing values in tables.

use drape_data::{Features, Value};

use crate::samples::*;

const HEADER: &str = "name,lon,lat,depth";
const WELLS: [&str; 4] =
    ["North,9.0125,46.9812,12.5", "Mill,9.0231,46.9745,1250.75", "Pump,9.0342,46.9651,3.25", "Farm,9.0413,46.9588,48"];

fn read(lines: &[&str]) -> Features {
    let samples = Samples::new();
    samples.put("a.csv", lines.join("\n"));
    samples.layer("a.csv")
}

/// The indices of the rows that are read as points.
fn point_rows(lines: &[&str]) -> Vec<u32> {
    read(lines).paths.points.iter().map(|&(_, row)| row).collect()
}

#[test]
fn a_total_is_not_a_point_whatever_its_label_and_its_row() {
    for total in [
        "Total,36.1111,187.8796,1314.50",
        "Kokku,36.1111,187.8796,",
        ",36.11,187.88,1314.5",
        "Total,9.027775,46.9699,1314.5",
        "Average,9.03,46.97,328.63",
        "Vidurkis,9.0278,46.9699,328.625",
        ",9.0278,46.9699,",
        "Total,4,4,1314.5",
        "Total,0,0,1314.5",
        ",Total,,1314.5",
        ",Total:,4,1314.5",
        "Max,9.0413,46.9812,1250.75",
    ] {
        assert_eq!(point_rows(&[&[HEADER], &WELLS[..], &[total]].concat()), [0, 1, 2, 3], "{total}");
        assert_eq!(point_rows(&[&[HEADER, total], &WELLS[..]].concat()), [1, 2, 3, 4], "{total}");
    }
    let sorted = [HEADER, WELLS[0], "Kokku,36.1111,187.8796,1314.5", WELLS[1], WELLS[2], WELLS[3]];
    assert_eq!(point_rows(&sorted), [0, 2, 3, 4]);
    assert_eq!(read(&["WKT,area", "POINT (1 2),5", "Total,5"]).paths.points.len(), 1);
}

#[test]
fn subtotals_and_several_totals_are_not_points() {
    let table = [
        "name,x,y",
        "Grand total,2510150,26010770",
        "a,502010,5202100",
        "b,502020,5202220",
        "East total,1004030,10404320",
        "c,502030,5202130",
        "d,502040,5202150",
        "West total,1004070,10404280",
        "e,502050,5202170",
        "North total,502050,5202170",
        "Sum,2510150,26010770",
        "Mean,502030,5202154",
        "Source: our survey,,",
    ];
    assert_eq!(point_rows(&table), [1, 2, 4, 5, 7]);
}

#[test]
fn a_place_that_only_looks_like_a_total_stays() {
    for place in ["Total,9.0502,46.9512,7", "Summit,9.03,46.97,7", "Total,9.0413,46.9588,48", "Max,9.02,46.97,7"] {
        assert_eq!(point_rows(&[&[HEADER], &WELLS[..], &[place]].concat()).len(), 5, "{place}");
    }
    for table in [
        &["id,x,y", "1,10,10", "2,20,20", "3,30,30"][..],
        &["id,x,y", "0,0,0", "1,12.35,12.35", "2,24.7,24.7", "3,37.05,37.05"],
        &["name,lon,lat", "Esso,9.0,47.0", "Total,9.1,47.1", "Shell,9.2,47.2"],
        &["name,x,y", "a,0,0", "b,10,0", "c,0,10", "d,10,10", "Centre,5,5"],
        &["reading,lon,lat", "min,9,47", "max,9,47", "mean,9,47", "min,8,46", "max,8,46", "mean,8,46"],
        &["reading,lon,lat", "mean,9,47", "mean,7,45", "mean,8,46", "max,9,47", "max,7,45", "max,8,46"],
        &["brand,lon,lat", "Total,9.0,47.0", "Total,9.3,47.1", "Total,9.2,47.4"],
    ] {
        assert_eq!(point_rows(table).len(), table.len() - 1, "{table:?}");
    }
}

#[test]
fn the_label_of_a_total_neither_makes_text_of_a_column_nor_is_lost() {
    let layer = read(&["year,x,y", "2023,100,10", "2024,200,20", "Total,300,30"]);
    assert_eq!(layer.column("year").unwrap().to_vec(), [2023.into(), 2024.into(), Value::Null]);
    assert_eq!(layer.column("year (label)").unwrap().to_vec(), [Value::Null, Value::Null, "Total".into()]);
}

#[test]
fn a_marker_for_a_missing_value_leaves_a_column_numeric() {
    for mark in ["-", "–", "—", "--", "n/a", "NA", "NULL", "#N/A", "#DIV/0!", "NaN", "None", "?", "..", "\\N"] {
        let marked = format!("9.1,47,{mark},{mark},{mark},{mark}");
        let layer = read(&["lon,lat,depth,people,country,code", "9,47,1.5,20,CH,007", &marked]);
        let second_row: Vec<Value> = layer.columns[2..].iter().map(|column| column.get(1).clone()).collect();
        assert_eq!(second_row, [Value::Null, Value::Null, mark.into(), mark.into()], "{mark}");
        assert_eq!([layer.columns[2].get(0), layer.columns[3].get(0)], [&Value::Real(1.5), &Value::Integer(20)]);
    }
}
