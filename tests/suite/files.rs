//! Files in, and the tables of outputs and events out.

use std::fs;

use picard::{Closure, Columns, Cpu, CsvFormat, Error, Problem, Solver, ode};

use crate::backends::assert_mentions;

ode! {
    Patient {
        param ka = 0, volume = 0, clearance = 7;
        dx/dt = -ka * x;
        output level = x / volume;
        at 1 { x = x + 1; }
    }

    Cased {
        param k = 0, K = 0, status = 0;
        dx/dt = k * K;
    }
}

pub fn read_as(format: CsvFormat, bytes: impl AsRef<[u8]>) -> Result<Columns, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    format.read(&file)
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Columns, Error> {
    read_as(CsvFormat::new(), bytes)
}

fn patients(bytes: impl AsRef<[u8]>) -> Result<Vec<Patient>, Error> {
    read(bytes)?.systems(&Patient::default())
}

#[test]
fn a_file_as_people_save_it_gives_the_values_of_the_clean_one() {
    let clean =
        [(0.5, 1250.0), (1.125, 30.0)].map(|(ka, volume)| Patient { ka, volume, clearance: 7.0 });
    for text in [
        "ka,volume\n0.5,1250\n1.125,30",
        "\u{feff}KA , Volume\r\n\r\n0.5, 1250\r\n,\r\n1.125, 3e1\r\n\r\n",
        "ka;volume\r0,5;1250\r1,125;30\r",
        "sep=;\nka;volume\n0.5;1250\n1.125;30\n",
        "Study 12, site A\nka,volume\n1/h,L\n0.5,1250\n1.125,30\n",
        "Résumé;;\nOperator;Bob;\nRuns;2;\n;;\nid;ka;volume\n;[1/h];[µL]\nP-1;0,5;1.250,0\nP-2;1,125;30\n",
        "Patients\t\n\nka (1/h)\tvolume [L]\n0,5\t1 250\n1,125\t30\n",
        "# made by hand, 2024\n# ka,volume\n0.5,1250\n# checked\n1.125,30\n",
        "\"\",\"ka\",\"volume\",\"note\"\n\"1\",\"0,5\",1250,\"a,\nb\"\n\"2\",\"1,125\",30,\n",
        "id,ka,volume\n,-,-\nA,0.5,1250\nB,1.125,30\nTotal,1.625,1280\n",
        "```csv\nka,volume\n0.5,1250\n1.125,30\n```\n",
        "ka|volume\n1|mL\n0.5|1250\n1.125|30\n",
        "  ka   volume\n 0.5     1250\n 1.125   30\n",
    ] {
        let units = || text.trim_start_matches('\u{feff}').encode_utf16();
        let marked = || [0xfeff].into_iter().chain(units());
        let forms: [Vec<u8>; 4] = [
            text.into(),
            marked().flat_map(u16::to_le_bytes).collect(),
            marked().flat_map(u16::to_be_bytes).collect(),
            units().map(|unit| unit as u8).collect(),
        ];
        for bytes in forms {
            assert_eq!(
                patients(bytes).map_err(|error| error.to_string()),
                Ok(clean.to_vec()),
                "{text}"
            );
        }
    }
    assert_eq!(read("Rates\nka\n1/h\n0,5\n2\n").unwrap().get("ka").unwrap(), [0.5, 2.0]);
    assert_eq!(read("A pendulum, long\nm,g\n1,9.8\n").unwrap().get("g").unwrap(), [9.8]);
    assert_eq!(read("kind,y\nfree,1\nbound,2\ntotal,7\n").unwrap().len(), 3);
    assert!(patients("ka,volume\n").unwrap().is_empty());
}

#[test]
fn what_is_unclear_gets_an_error_with_its_place() {
    for (text, words) in [
        ("ka,KA\n1,2\n", &["line 1", "`KA`", "rename"][..]),
        ("ka,ka\n1,2\n", &["line 1", "twice"]),
        ("ka;volume\n\n1;1.250\n", &["line 3", "`volume`", "1.250 or 1250"]),
        ("ka;volume\n0,5;1.250\n", &["line 2", "1.250 or 1250"]),
        ("ka,volume\n1,\"1,250\"\n", &["line 2", "1.250 or 1250"]),
        ("ka,volume\n1,2\n3,\n", &["line 3", "`volume`", "missing"]),
        ("ka,volume\nNA,NA\n1,2\n", &["line 2", "missing"]),
        ("ka,volume\n1,2x\n3,4\n5,6\n", &["line 2", "\"2x\" is not a number"]),
        ("ka,volume\n1,2\nka,volume\n3,4\n", &["line 3", "not a number"]),
        ("ka,volume\n1,2\n0,5,3\n", &["line 3 has 3 cells"]),
        ("ka,clearence\n1,2\n", &["did you mean `clearance`"]),
        ("ka,volme\n1,2\n", &["did you mean `volume`"]),
        ("ka,vol\n1,2\n", &["did you mean `volume`"]),
        ("kab,volume\n1,2\n", &["`kab`", "did you mean `ka`"]),
        ("k_a,volume\n1,2\n", &["did you mean `ka`"]),
        ("ka 1/h,volume\n1,2\n", &["`ka 1/h`", "did you mean `ka`"]),
        ("ka,central volume\n1,2\n", &["did you mean `volume`"]),
        ("id,ka\npre,BLQ\nP2,1\n", &["line 2", "\"BLQ\" is not a number"]),
        ("ka,volume\n#DIV/0!,\n1,2\n3,4\n", &["line 2", "not a number"]),
        ("ka,volume\n1,2\n#3,4\n5,6\n7,8\n", &["line 3", "comment or data"]),
        ("ka,note\n0.5,\"5 inch\n0.6,x\n", &["line 2", "quote"]),
        ("ka,note\n0.5,\"5 inch\n0.6,x\n0.7,\"6 inch\n", &["line 2", "quote"]),
        ("id ka volume\n1 2 3\n2   4\n", &["line 3 has 2 cells"]),
        ("k\0a\0\n\x001\0", &["UTF-16", "CSV UTF-8"]),
        ("# ka volume\n# volume doubled\n1 2\n", &["several comments", "header_line"]),
        ("id,ka,volume\nFree,1,10\nBound,2,20\nTotal,3,17\n", &["line 4", "total or data"]),
        ("ka\n1\n\n3\n", &["line 4", "missing value"]),
        ("Absorption (ka),volume\n1,2\n", &["did you mean `ka`"]),
        ("ka,volume_L\n1,30 L\n", &["did you mean `volume`"]),
        ("a,b\n1,2\n", &["no column", "ka, volume"]),
        ("1,2\n3,4\n", &["names"]),
        ("", &["names"]),
        ("PK\u{3}\u{4}\u{14}", &["not text"]),
    ] {
        assert_mentions(patients(text).expect_err(text), words);
    }
    let model = picard::Model::parse("param V = 20, i = 1; dc/dt = i / V;").unwrap();
    let problems = |text| read(text).unwrap().problems(&model.problem((0.0, 1.0)));
    assert_mentions(problems("i,Vd\n1,30\n").unwrap_err(), &["`Vd`", "did you mean `V`"]);
    assert_eq!(problems("id,V\n1,30\n").unwrap().len(), 1);
    assert!(read("t,y\n1,NA\n").unwrap().get("Y").unwrap()[0].is_nan());
    assert_mentions(
        read("time,y\n1,2\n").unwrap().get("tiem").unwrap_err(),
        &["did you mean `time`"],
    );
    let huge = tempfile::NamedTempFile::new().unwrap();
    huge.as_file().set_len(3 << 30).unwrap();
    assert_mentions(Columns::read_csv(&huge).unwrap_err(), &["1 GiB", "split"]);
}

#[test]
fn no_row_is_lost_and_no_column_shifted() {
    for (text, name, values) in [
        ("# t x y\n0 10 20\n1 11 21\n", "x", "[10.0, 11.0]"),
        ("# written by numpy\n# t x\n0.0e+00 1.0e+01\n", "x", "[10.0]"),
        ("\"ka\"\t\"note\"\n\"1\"\t1.5\t\n\"2\"\t1.6\t\n", "ka", "[1.5, 1.6]"),
        ("\"ka\" \"cl\"\n\"a\" 1.5 2\n", "cl", "[2.0]"),
        ("id,ka,cl\nP1,NA,NA\nP2,1,2\n", "ka", "[NaN, 1.0]"),
        ("id,ka,cl\nP1,,\nP2,1,2\n", "cl", "[NaN, 2.0]"),
        ("id,ka,cl\nA,-,n/a\nB,1,2\n", "cl", "[NaN, 2.0]"),
        ("date,cases\n2021-01-04,NA\n2021-01-05,NA\n2021-01-06,5\n", "cases", "[NaN, NaN, 5.0]"),
        ("day of year,new cases\n4/1/21,\n5/1/21,5\n", "new cases", "[NaN, 5.0]"),
        ("dose,unit\n1,mg\n2,mg\n", "dose", "[1.0, 2.0]"),
        ("id,dose,weight\n#1,100,70\n#2,200,\n#3,300,80\n", "weight", "[70.0, NaN, 80.0]"),
        ("id,dose\n# 1,100\n# 2,\n# 3,300\n", "dose", "[100.0, NaN, 300.0]"),
        ("ratio,dose,weight\n1,100,70\n#DIV/0!,200,\n3,300,80\n", "dose", "[100.0, 200.0, 300.0]"),
        ("#,dose\n1,100\n# 2,200\n#checked\n3,300\n", "dose", "[100.0, 300.0]"),
        ("level\n1\n\"\"\n3\n", "level", "[1.0, NaN, 3.0]"),
        ("day,SUS,INF,REC\n0,990,10,0\n", "inf", "[10.0]"),
        ("t,Na\n0,140\n", "Na", "[140.0]"),
        ("time,0.1,1,10\n0,1,2,3\n", "10", "[3.0]"),
        ("ID,TIME,DV,DV\n1,0,1,1\n", "time", "[0.0]"),
        ("kind,y\nfree,1\nbound,2\ntotal,3\nfree,4\n", "y", "[1.0, 2.0, 3.0, 4.0]"),
    ] {
        let column = read(text).and_then(|columns| Ok(format!("{:?}", columns.get(name)?)));
        assert_eq!(column.map_err(|error| error.to_string()), Ok(values.to_owned()), "{text}");
    }
    assert!(patients("ka,date,id,value\n1,2021,3,4\n").is_ok());
}

#[test]
fn what_a_file_does_not_show_can_be_stated() {
    let new = CsvFormat::new;
    for (format, text, value) in [
        (new().decimal_mark(','), "x;y\n1;1.250\n", 1250.0),
        (new().decimal_mark('.'), "x;y\n1;1.250\n", 1.25),
        (new().delimiter(':'), "x:y\n1:2\n", 2.0),
        (new().header_line(3), "1,2\n\"open\nx,y\n3,4\n", 4.0),
    ] {
        assert_eq!(read_as(format, text).unwrap().get("y").unwrap(), [value], "{text}");
    }
    let by_dose = "gene,0,1,2\nabc,5,6,7\n";
    assert_mentions(read(by_dose).unwrap_err(), &["header_line"]);
    assert_eq!(read_as(new().header_line(1), by_dose).unwrap().get("2").unwrap(), [7.0]);
    for (format, words) in [
        (new().decimal_mark(','), "line 2"),
        (new().decimal_mark(';'), "'.' or ','"),
        (new().delimiter('é'), "ASCII"),
        (new().header_line(0), "from 1"),
        (new().header_line(9), "past the end"),
    ] {
        assert_mentions(
            read_as(format, "x;y\n1;0.5\n").and_then(|it| Ok(it.get("y")?.len())).unwrap_err(),
            &[words],
        );
    }
}

#[test]
fn results_read_back() {
    let file = tempfile::tempdir().unwrap();
    let path = file.path().join("runs.csv");
    let systems = [1.234, 0.1 + 0.2].map(|k| Cased { k, K: 2.0, status: 3.0 });
    let runs = Solver::auto()
        .sweep(systems.map(|it| Problem::with_init(it, (0.0, 1.0))), &Cpu::new())
        .unwrap();
    runs.write_csv(&path).unwrap();
    let columns = Columns::read_csv(&path).unwrap();
    assert_eq!(columns.systems(&Cased::default()).unwrap(), systems);
    assert_eq!(
        [columns.get("K").unwrap()[0], columns.get("x").unwrap()[1]],
        [2.0, runs.get(1).unwrap().last().x]
    );
}

#[test]
fn outputs_and_events_have_columns() {
    let folder = tempfile::tempdir().unwrap();
    let (path, system) =
        (folder.path().join("table"), Patient { volume: 2.0, ..Patient::default() });
    let problems = [0.5, 2.0].map(|end| Problem::new(system, [3.0], (0.0, end)));
    let runs = Solver::auto().sweep(problems, &Cpu::new()).unwrap();
    runs.write_csv(&path).unwrap();
    let table = fs::read_to_string(&path).unwrap();
    assert!(
        table.starts_with("run,status,ka,volume,clearance,start.t,start.x,t,x,level\n")
            && table.ends_with("2.0,4.0,2.0\n")
    );
    runs.write_events_csv(&path).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "run,when,t,x\n1,0,1.0,3.0\n");
    runs.write_events_npy(&path).unwrap();
    assert_eq!(npyz::NpyFile::new(fs::File::open(&path).unwrap()).unwrap().shape(), [1]);
}

#[test]
fn a_table_of_the_most_states_is_written_as_npy() {
    let folder = tempfile::tempdir().unwrap();
    let problem =
        Problem::new(Closure::new(|_, _: [f64; 4096]| [0.0; 4096]), [0.25; 4096], (0.0, 1.0));
    let path = folder.path().join("wide.npy");
    Solver::new().samples(2).sweep([problem], &Cpu::new()).unwrap().write_npy(&path).unwrap();
    let bytes = fs::read(&path).unwrap();
    let header = 12 + u32::from_le_bytes(bytes[8..12].try_into().unwrap()) as usize;
    assert_eq!((bytes[6], header % 64, bytes.len() - header), (2, 0, 2 * (88 + 3 * 4097 * 8)));
    assert!(String::from_utf8_lossy(&bytes[..header]).contains("'shape': (2,)"));
}
