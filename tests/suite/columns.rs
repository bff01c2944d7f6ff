//! Columns of text, dates and clock times, and groups of rows.

use picard::CsvFormat;

use crate::backends::assert_mentions;
use crate::files::{read, read_as};

/// 5 March 2024 is 54 years, 13 leap days and 64 days after 1 January 1970.
const MARCH_5: f64 = 54.0 * 365.0 + 13.0 + 64.0;

fn file(cells: &[&str]) -> String {
    cells.iter().fold("n;when\n".to_owned(), |text, cell| format!("{text}1;{cell}\n"))
}

#[test]
fn text_is_as_the_file_has_it() {
    let columns = read("id,site,level\n007,\"Köln, Süd\",1\n 8 ,,2\n").unwrap();
    assert_eq!(
        [columns.text("ID").unwrap(), columns.text("site").unwrap()],
        [["007", "8"], ["Köln, Süd", ""]]
    );
    assert_mentions(columns.text("sight").unwrap_err(), &["no `sight`"]);
}

#[test]
fn dates_are_days_however_they_are_written() {
    for cells in [
        ["2024-03-05", "2024-03-25"],
        ["2024/3/5", "2024/3/25"],
        ["20240305", "20240325"],
        ["5.3.2024", "25.3.2024"],
        ["05/03/24", "25/03/24"],
        ["3/5/2024", "3/25/2024"],
        ["05-03-2024", "25-03-2024"],
        ["5 Mar 2024", "25 March 2024"],
        ["05-Mar-24", "25MAR2024"],
        ["Mar 5, 2024", "March 25, 2024"],
        ["2024-03-05 00:00:00", "2024-03-25T02:00+02:00"],
    ] {
        assert_eq!(
            read(file(&cells)).unwrap().dates("when").unwrap(),
            [MARCH_5, MARCH_5 + 20.0],
            "{cells:?}"
        );
    }
    let days = read(file(&["2024-03-05T06:00", "NA", "5 Mar 2024 6:00 PM", "05MAR2024:12:00:00"]))
        .unwrap()
        .dates("when")
        .unwrap();
    assert_eq!([days[0], days[2], days[3]], [0.25, 0.75, 0.5].map(|part| MARCH_5 + part));
    assert!(days[1].is_nan());
}

#[test]
fn the_order_of_day_and_month_is_never_guessed() {
    let text = file(&["3/3/2024", "5/3/2024"]);
    assert_mentions(
        read(&text).unwrap().dates("when").unwrap_err(),
        &["line 3", "5/3/2024", "date_order"],
    );
    for (order, days) in [("dmy", MARCH_5), ("mdy", MARCH_5 + 59.0)] {
        assert_eq!(
            read_as(CsvFormat::new().date_order(order), &text).unwrap().dates("when").unwrap()[1],
            days
        );
    }
    assert_mentions(
        read_as(CsvFormat::new().date_order("day"), &text).unwrap_err(),
        &["date_order", "dmy"],
    );
    for cells in [["25/3/2024", "3/25/2024"], ["2024-02-28", "2024-02-30"], ["2024-03-05", "soon"]]
    {
        assert_mentions(
            read(file(&cells)).unwrap().dates("when").unwrap_err(),
            &["line 3", cells[1], "not a date"],
        );
    }
}

#[test]
fn clock_times_are_hours() {
    let columns =
        read(file(&["8:30", "20:15:36", "12:30 AM", "12:30 pm", "1:45PM", "36:00", "-0:15"]))
            .unwrap();
    assert_eq!(columns.clock_times("when").unwrap(), [8.5, 20.26, 0.5, 12.5, 13.75, 36.0, -0.25]);
    for cell in ["8:60", "13:00 PM", "8.30", "8:3"] {
        assert_mentions(
            read(file(&["8:30", cell])).unwrap().clock_times("when").unwrap_err(),
            &["line 3", cell, "clock time"],
        );
    }
}

#[test]
fn groups_keep_their_order_and_their_lines() {
    let groups =
        read("id,hour,level\nP2,0,1\nP1,0,2\nP2,4,3\nP1,4,BLQ\n").unwrap().group_by("id").unwrap();
    assert!(groups.iter().map(|group| &group.0).eq(["P2", "P1"]));
    assert_eq!(groups[0].1.get("level").unwrap(), [1.0, 3.0]);
    assert_mentions(groups[1].1.get("level").unwrap_err(), &["line 5", "BLQ"]);
    assert_mentions(
        read("id,x\n1,1\n,2\n").unwrap().group_by("id").unwrap_err(),
        &["line 3", "missing"],
    );
    assert_mentions(
        read("id,x\n7,1\n07,2\n").unwrap().group_by("id").unwrap_err(),
        &["line 3", "07", "alike"],
    );
}
