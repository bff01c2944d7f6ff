//! What is not supported, and files that are broken, are refused by name and line.

use picard::Model;

use super::file;
use crate::backends::assert_mentions;

const X: &str = "<parameter id='x' value='1' constant='false'/>";

#[test]
fn each_is_refused_at_its_line() {
    let deep = format!(
        "<rateRule variable='x'>{{{}x{}}}</rateRule>",
        "(minus ".repeat(100_000),
        ")".repeat(100_000)
    );
    let cases = [
        ("<rateRule variable='x'>{(delay x 1)}</rateRule>", "`delay()`"),
        (
            "<event id='E'><trigger>{(gt x 1)}</trigger><delay>{2}</delay></event>",
            "\"E\" has a delay",
        ),
        ("<event><trigger>{(gt x 1)}</trigger><priority>{2}</priority></event>", "priority"),
        ("<reaction id='R' fast='true'/>", "`R` is a fast reaction"),
        (
            "<parameter id='p'><c:port xmlns:c='http://www.sbml.org/sbml/level3/version1/comp/version1'/></parameter>",
            "`comp`",
        ),
        ("<rateRule variable='x'>{z}</rateRule>", "the id \"z\""),
        ("<rateRule variable='x'>{(divide x)}</rateRule>", "`divide` of 1"),
        ("<rateRule variable='x'>{(@f x)}</rateRule>", "no definition"),
        ("<assignmentRule variable='x'>{(plus x 1)}</assignmentRule>", "defined by itself"),
        ("<algebraicRule>{(minus TIME 1)}</algebraicRule>", "determined already"),
        ("<event><trigger>{(eq (sin TIME) 0.5)}</trigger></event>", "equal for no time"),
        ("<parameter id='x'/>", "used twice"),
        ("<parameter id='a; b'/>", "not an id"),
        ("<parameter id='p' value='1,5'/>", "give a number"),
        ("<parameter id='p' value='&big;'/>", "not well-formed"),
        ("<parameter id='p'></species>", "not well-formed"),
        (&deep, "nested over"),
    ];
    for (item, cause) in cases {
        let line = if cause == "defined by itself" { "line 2," } else { "line 3," };
        assert_mentions(Model::parse(&file(&[X, item])).unwrap_err(), &[line, cause]);
    }
}

#[test]
fn so_is_what_is_no_model() {
    let (good, entities) = (
        file(&[X]),
        "<!DOCTYPE sbml [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'><!ENTITY c SYSTEM 'other.txt'>]>",
    );
    let circle = file(&[
        X,
        "<functionDefinition id='f'>{(lambda (bvar a) (@f a))}</functionDefinition>",
        "<rateRule variable='x'>{(@f x)}</rateRule>",
    ]);
    let cases = [
        ("<!DOCTYPE html><html><body>Not found<br></body></html>".to_owned(), "a web page"),
        ("<?xml version='1.0'?><sedML/>".to_owned(), "`sedML`"),
        (good[..good.len() - 20].to_owned(), "again"),
        (format!("{entities}{good}"), "entities"),
        (good.replace("level=\"3\"", "level=\"1\""), "Level 1"),
        (good.replace("listOfParameters", "listOfParams"), "`listOfParams`"),
        (circle, "in a circle"),
    ];
    for (text, cause) in cases {
        assert_mentions(Model::parse(&text).unwrap_err(), &[cause]);
    }
}

#[test]
fn a_package_that_changes_nothing_is_passed_over() {
    let layout = "xmlns:l='http://www.sbml.org/sbml/level3/version1/layout/version1' l:required='false' level=";
    let text = file(&[X])
        .replace("level=", layout)
        .replace("</model>", "<l:listOfLayouts/><notes>&nbsp;</notes></model>");
    assert_eq!(Model::parse(&text).unwrap(), Model::parse(&file(&[X])).unwrap());
    assert_mentions(Model::parse(&text.replace("/layout/", "/fbc/")).unwrap_err(), &["`fbc`"]);
}
