//! Tests filters on dates, and on a table's primary key.

use drape_data::{Column, Features, Value};
use drape_style::{FieldNames, Filter};

#[test]
fn dates_are_compared_in_time_however_they_are_spelt() {
    let columns = vec![
        Column::new("day", ["2023-12-24".into(), "2024/06/01".into(), "2024-10-01".into(), Value::Null]),
        Column::new("seen", ["2024-06-01T00:00:00", "2024-06-01T10:30:00.5Z", "2024/06/01 12:00:00+02", "soon"]),
        Column::new("code", ["1204-3-1", "1204-3-01", "1204-10-1", "1204-13-45"]),
    ];
    let layer = Features { count: 4, columns, ..Features::default() };
    for (text, expected_rows) in [
        ("day >= '2024-06-01'", &[1, 2][..]),
        ("day = '2024-06-01'", &[1]),
        ("day < '2024/06/02'", &[0, 1]),
        ("'2024-6-1' < day", &[2]),
        ("day BETWEEN '2024-01-01' AND '2024-06-01'", &[1]),
        ("day IN ('2024-06-01T00:00:00', '2023/12/24')", &[0, 1]),
        ("day = seen OR seen = '2024-06-01'", &[0]),
        ("seen > '2024-06-01' AND seen < '2024-06-02'", &[1, 2]),
        ("seen BETWEEN '2024-06-01 10:30' AND '2024-06-01 11:00'", &[1]),
        ("seen = '2024-06-01T10:00:00Z'", &[2]),
        ("seen = '2024-06-01T05:00:00.500-05:30'", &[1]),
        ("code = '1204-3-1'", &[0]),
    ] {
        assert_eq!(Filter::new(text).unwrap().select(&layer), expected_rows, "{text}");
    }
}

#[test]
fn a_filter_can_name_the_primary_key() {
    let layer = Features { count: 3, key: Some(Column::new("OBJECTID", [4, 7, 9])), ..Features::default() };
    let filter = Filter::new("objectid > 4").unwrap();
    filter.check(&FieldNames::new(&layer)).unwrap();
    assert_eq!(filter.select(&layer), [1, 2]);
}
