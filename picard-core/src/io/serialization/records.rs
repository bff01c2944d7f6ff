//! The generated structs: their numbers, and then their tables.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::{Field, Joining, Record, Table, record};

/// The name of each of `fields`, and then `tables`.
pub const fn field_names<const N: usize>(
    fields: &'static [Field],
    tables: &[&'static str],
) -> [&'static str; N] {
    let (mut names, mut k) = ([""; N], 0);
    while k < N {
        names[k] = match fields.split_at_checked(k) {
            Some((_, [Field { name: Cow::Borrowed(name), .. }, ..])) => name,
            Some((_, [Field { name: Cow::Owned(name), .. }, ..])) => name.as_str(),
            _ => tables[k - fields.len()],
        };
        k += 1;
    }
    names
}

/// The numbers of a struct, as its fields.
pub(super) fn write_fields<S: SerializeStruct>(
    to: &mut S,
    fields: &'static [Field],
    mut numbers: &[f64],
) -> Result<(), S::Error> {
    fields.iter().try_for_each(|field| {
        let own = numbers.split_off(..field.length.unwrap_or(1)).unwrap_or_default();
        match field.length {
            Some(_) => to.serialize_field(&field.name, own),
            None => to.serialize_field(&field.name, &own[0]),
        }
    })
}

/// Writes a generated struct.
pub fn serialize<R: Record, S: Serializer>(value: &R, to: S) -> Result<S::Ok, S::Error> {
    let mut to = to.serialize_struct(R::__NAME, R::__FIELDS.len() + R::__TABLES.len())?;
    write_fields(&mut to, R::__FIELDS, &record::numbers(value))?;
    for (name, table) in R::__TABLES.iter().zip(value.__table_list()) {
        to.serialize_field(name, table)?;
    }
    to.end()
}

/// Reads one whose fields have these `names`. As a derive would, it passes over those that it does not know.
pub fn deserialize<'de, R: Record, D: Deserializer<'de>>(
    names: &'static [&'static str],
    from: D,
) -> Result<R, D::Error> {
    from.deserialize_struct(R::__NAME, names, Struct(names, PhantomData))
}

/// A field that has been read.
#[derive(Clone)]
enum Part {
    Numbers(Vec<f64>),
    Table(Table),
}

/// What to read: a field of numbers, or else a table.
struct Wanted(Option<&'static Field>);

struct Struct<R>(&'static [&'static str], PhantomData<R>);

impl<R: Record> Struct<R> {
    fn join<E: Error>(&self, parts: Vec<Option<Part>>) -> Result<R, E> {
        let (mut numbers, mut tables) = (Vec::new(), Vec::new());
        for (part, name) in parts.into_iter().zip(self.0) {
            match part.ok_or_else(|| E::missing_field(name))? {
                Part::Numbers(own) => numbers.extend(own),
                Part::Table(table) => tables.push(table),
            }
        }
        Ok(R::__assemble(&numbers, &tables))
    }
}

impl<'de, R: Record> Visitor<'de> for Struct<R> {
    type Value = R;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "struct {}", R::__NAME)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut from: A) -> Result<R, A::Error> {
        let parts = (0..self.0.len()).map(|k| from.next_element_seed(Wanted(R::__FIELDS.get(k))));
        self.join(parts.collect::<Result<_, _>>()?)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut from: A) -> Result<R, A::Error> {
        let mut parts = vec![None; self.0.len()];
        while let Some(key) = from.next_key::<String>()? {
            match self.0.iter().position(|name| *name == key) {
                Some(k) if parts[k].is_some() => return Err(Error::duplicate_field(self.0[k])),
                Some(k) => parts[k] = Some(from.next_value_seed(Wanted(R::__FIELDS.get(k)))?),
                None => drop(from.next_value::<IgnoredAny>()?),
            }
        }
        self.join(parts)
    }
}

impl<'de> DeserializeSeed<'de> for Wanted {
    type Value = Part;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Part, D::Error> {
        let Some(field) = self.0 else { return Table::deserialize(from).map(Part::Table) };
        let Some(length) = field.length else {
            return Ok(Part::Numbers(vec![f64::deserialize(from)?]));
        };
        let values = Vec::deserialize(from)?;
        if values.len() != length {
            let expected = format!("{length} numbers for `{}`", field.name);
            return Err(Error::invalid_length(values.len(), &expected.as_str()));
        }
        Ok(Part::Numbers(values))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Table")]
struct StoredTable {
    kind: Joining,
    x: Vec<f64>,
    y: Vec<f64>,
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let [x, y] = self.points();
        StoredTable { kind: self.joining(), x, y }.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let StoredTable { kind, x, y } = StoredTable::deserialize(from)?;
        Self::new(kind, &x, &y).map_err(Error::custom)
    }
}
