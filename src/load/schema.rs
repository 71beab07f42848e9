//! Walks Colyseus state frames and reports each write, without keeping the state.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::protocol::colyseus::{ADD, CLEAR, DELETE, Reader, SWITCH_TARGET};

pub(super) enum Write<'a> {
    Number {
        target: u64,
        field: &'a str,
        value: f64,
    },
    Text {
        target: u64,
        field: &'a str,
        value: &'a str,
    },
    Child {
        target: u64,
        field: &'a str,
        child: u64,
    },
    /// Into the map that `field` holds.
    Entry {
        field: &'a str,
        key: &'a str,
        child: u64,
    },
    Item {
        target: u64,
        child: u64,
    },
}

#[derive(Clone, Copy)]
enum Kind {
    /// Its first byte tells a text from a number, and a boolean reads as one.
    Scalar,
    /// A number of so many bytes. Only doubles are reported.
    Fixed(usize),
    Structure(u64),
    Map(u64),
    Array(u64),
}

type Field = (Arc<str>, Kind);

#[derive(Default)]
pub(super) struct Decoder {
    classes: HashMap<u64, Vec<Field>>,
    /// Each object, with the field that holds it.
    objects: HashMap<u64, Field>,
}

impl Decoder {
    fn new(classes: HashMap<u64, Vec<Field>>, root: u64) -> Self {
        Self { classes, objects: [(0, ("".into(), Kind::Structure(root)))].into() }
    }

    pub(super) fn from_reflection(reflection: &[u8]) -> Option<Self> {
        use Kind::{Array, Scalar};

        let built_in: [&[(&str, Kind)]; 3] = [
            &[("types", Array(1)), ("rootType", Scalar)],
            &[("id", Scalar), ("extendsId", Scalar), ("fields", Array(2))],
            &[
                ("name", Scalar),
                ("type", Scalar),
                ("referencedType", Scalar),
                ("childPrimitive", Scalar),
            ],
        ];
        let class = |fields: &[(&str, Kind)]| {
            fields.iter().map(|(name, kind)| ((*name).into(), *kind)).collect()
        };
        let (mut numbers, mut texts) = (BTreeMap::new(), BTreeMap::new());
        let mut items: HashMap<u64, Vec<u64>> = HashMap::new();
        Self::new((0..).zip(built_in.map(class)).collect(), 0).decode(
            Reader(reflection),
            &mut |write| match write {
                Write::Number { target, field, value } => {
                    _ = numbers.insert((target, field.to_owned()), value as u64)
                }
                Write::Child { target, field, child } => {
                    _ = numbers.insert((target, field.to_owned()), child)
                }
                Write::Text { target, field, value } => {
                    _ = texts.insert((target, field.to_owned()), value.to_owned())
                }
                Write::Item { target, child } => items.entry(target).or_default().push(child),
                Write::Entry { .. } => {}
            },
        )?;

        let number = |target, field: &str| numbers.get(&(target, field.into())).copied();
        let text = |target, field: &str| texts.get(&(target, field.into())).map(String::as_str);
        let field = |&field: &u64| {
            let kind = match text(field, "type")? {
                "ref" => Kind::Structure(number(field, "referencedType")?),
                "map" => Kind::Map(number(field, "referencedType")?),
                "float64" => Kind::Fixed(8),
                "float32" | "int32" | "uint32" => Kind::Fixed(4),
                "int16" | "uint16" => Kind::Fixed(2),
                "int8" | "uint8" => Kind::Fixed(1),
                _ => Scalar,
            };
            Some((text(field, "name")?.into(), kind))
        };
        let class = |&class: &u64| {
            let fields =
                items.get(&number(class, "fields")?)?.iter().map(field).collect::<Option<_>>()?;
            Some((number(class, "id")?, fields))
        };
        let classes = items.get(&number(0, "types")?)?.iter().map(class).collect::<Option<_>>()?;
        Some(Self::new(classes, number(0, "rootType").unwrap_or(0)))
    }

    pub(super) fn decode(
        &mut self,
        mut reader: Reader<'_>,
        report: &mut dyn FnMut(Write<'_>),
    ) -> Option<()> {
        let mut target = 0;
        while let Some(operation) = reader.byte() {
            if operation == SWITCH_TARGET {
                target = reader.number()? as u64;
                continue;
            }
            let (holder, kind) = self.objects.get(&target)?;
            let (child, field) = match *kind {
                Kind::Scalar | Kind::Fixed(_) => return None,
                Kind::Structure(_) if operation & 0xc0 == DELETE => continue,
                Kind::Structure(class) => {
                    let (field, kind) =
                        self.classes.get(&class)?.get(usize::from(operation & 0x3f))?;
                    if let Kind::Scalar = kind {
                        report(scalar(&mut reader, target, field)?);
                        continue;
                    }
                    if let Kind::Fixed(bytes) = *kind {
                        if let Ok(double) = reader.take(bytes)?.try_into() {
                            let value = f64::from_le_bytes(double);
                            report(Write::Number { target, field, value });
                        }
                        continue;
                    }
                    let child = reader.number()? as u64;
                    report(Write::Child { target, field, child });
                    (child, (Arc::clone(field), *kind))
                }
                Kind::Map(_) | Kind::Array(_) if operation == CLEAR => continue,
                Kind::Map(class) | Kind::Array(class) => {
                    let _slot = reader.number()?;
                    if operation == DELETE {
                        continue;
                    }
                    let has_key = matches!(kind, Kind::Map(_)) && operation & ADD != 0;
                    let key = if has_key { Some(reader.text()?) } else { None };
                    let child = reader.number()? as u64;
                    report(key.map_or(Write::Item { target, child }, |key| Write::Entry {
                        field: holder,
                        key,
                        child,
                    }));
                    (child, (Arc::clone(holder), Kind::Structure(class)))
                }
            };
            self.objects.insert(child, field);
        }
        Some(())
    }
}

fn scalar<'a, 'bytes: 'a>(
    reader: &mut Reader<'bytes>,
    target: u64,
    field: &'a str,
) -> Option<Write<'a>> {
    Some(match reader.0.first()? {
        0xa0..0xc0 | 0xd9..=0xdb => Write::Text { target, field, value: reader.text()? },
        _ => Write::Number { target, field, value: reader.number()? },
    })
}
