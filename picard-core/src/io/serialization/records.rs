//! The generated structs: their numbers, their tables, and their data.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::{Data, Field, Joining, Record, Table, record};

/// The name of each of `fields`, and then `tables` and `data`.
pub const fn field_names<const N: usize>(
    fields: &'static [Field],
    tables: &[&'static str],
    data: &[&'static str],
) -> [&'static str; N] {
    let (mut names, mut k) = ([""; N], 0);
    while k < N {
        names[k] = match fields.split_at_checked(k) {
            Some((_, [Field { name: Cow::Borrowed(name), .. }, ..])) => name,
            Some((_, [Field { name: Cow::Owned(name), .. }, ..])) => name.as_str(),
            _ if k - fields.len() < tables.len() => tables[k - fields.len()],
            _ => data[k - fields.len() - tables.len()],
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
        let own = numbers.split_off(..field.size()).unwrap_or_default();
        match field.lengths[..] {
            [] => to.serialize_field(&field.name, &own[0]),
            [_] => to.serialize_field(&field.name, own),
            [.., width] => to.serialize_field(&field.name, &Vec::from_iter(own.chunks(width))),
        }
    })
}

/// Writes a generated struct.
pub fn serialize<R: Record, S: Serializer>(value: &R, to: S) -> Result<S::Ok, S::Error> {
    let mut to =
        to.serialize_struct(R::__NAME, R::__FIELDS.len() + R::__TABLES.len() + R::__DATA.len())?;
    write_fields(&mut to, R::__FIELDS, &record::numbers(value))?;
    for (name, table) in R::__TABLES.iter().zip(value.__table_list()) {
        to.serialize_field(name, table)?;
    }
    for (name, data) in R::__DATA.iter().zip(value.__data_list()) {
        to.serialize_field(name, data)?;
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
    Data(Data),
}

/// What to read.
enum Wanted {
    Numbers(&'static Field),
    Table,
    Data,
}

struct Struct<R>(&'static [&'static str], PhantomData<R>);

impl<R: Record> Struct<R> {
    fn wanted(place: usize) -> Wanted {
        match R::__FIELDS.get(place) {
            Some(field) => Wanted::Numbers(field),
            None if place < R::__FIELDS.len() + R::__TABLES.len() => Wanted::Table,
            None => Wanted::Data,
        }
    }

    fn join<E: Error>(&self, parts: Vec<Option<Part>>) -> Result<R, E> {
        let (mut numbers, mut tables, mut data) = (Vec::new(), Vec::new(), Vec::new());
        for (part, name) in parts.into_iter().zip(self.0) {
            match part.ok_or_else(|| E::missing_field(name))? {
                Part::Numbers(own) => numbers.extend(own),
                Part::Table(table) => tables.push(table),
                Part::Data(own) => data.push(own),
            }
        }
        Ok(R::__assemble(&numbers, &tables, &data))
    }
}

impl<'de, R: Record> Visitor<'de> for Struct<R> {
    type Value = R;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "struct {}", R::__NAME)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut from: A) -> Result<R, A::Error> {
        let parts = (0..self.0.len()).map(|k| from.next_element_seed(Self::wanted(k)));
        self.join(parts.collect::<Result<_, _>>()?)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut from: A) -> Result<R, A::Error> {
        let mut parts = vec![None; self.0.len()];
        while let Some(key) = from.next_key::<String>()? {
            match self.0.iter().position(|name| *name == key) {
                Some(k) if parts[k].is_some() => return Err(Error::duplicate_field(self.0[k])),
                Some(k) => parts[k] = Some(from.next_value_seed(Self::wanted(k))?),
                None => drop(from.next_value::<IgnoredAny>()?),
            }
        }
        self.join(parts)
    }
}

impl<'de> DeserializeSeed<'de> for Wanted {
    type Value = Part;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Part, D::Error> {
        let field = match self {
            Self::Numbers(field) => field,
            Self::Table => return Table::deserialize(from).map(Part::Table),
            Self::Data => return Data::deserialize(from).map(Part::Data),
        };
        let check = |given: usize, length: usize, what: &str| match given == length {
            true => Ok(()),
            false => Err(Error::invalid_length(
                given,
                &format!("{length} {what} for `{}`", field.name).as_str(),
            )),
        };
        Ok(Part::Numbers(match field.lengths[..] {
            [] => vec![f64::deserialize(from)?],
            [length] => Vec::deserialize(from)
                .and_then(|values| check(values.len(), length, "numbers").map(|()| values))?,
            [height, .., width] => {
                let rows = Vec::<Vec<f64>>::deserialize(from)?;
                check(rows.len(), height, "rows")?;
                rows.iter().try_for_each(|row| check(row.len(), width, "numbers in each row"))?;
                rows.concat()
            }
        }))
    }
}

/// The `entries` are those that are not zero, each after its place in the order of the rows.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Data")]
struct StoredData<'a> {
    lengths: Cow<'a, [usize]>,
    entries: Cow<'a, [(usize, f64)]>,
}

impl Serialize for Data {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        StoredData { lengths: self.lengths().into(), entries: (&self.array().entries).into() }
            .serialize(to)
    }
}

impl<'de> Deserialize<'de> for Data {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let StoredData { lengths, entries } = StoredData::deserialize(from)?;
        Self::from_parts(lengths.into_owned(), entries.into_owned()).map_err(Error::custom)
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
