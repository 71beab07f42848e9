//! The classes of the handshake as TypeScript, which Colyseus's `schema-codegen` reads.

use super::names::{self, Names};
use crate::protocol::colyseus::{Class, FieldType, NumberTypes, classes};
use crate::room::Blueprint;

const IMPORTS: [&str; 4] = ["ArraySchema", "MapSchema", "Schema", "type"];

pub(super) fn declarations(kinds: &[&Blueprint], numbers: NumberTypes) -> Vec<String> {
    let import = format!("import {{ {} }} from \"@colyseus/schema\";", IMPORTS.join(", "));
    let mut file = File { blocks: vec![import], names: Names::besides(&IMPORTS) };
    for kind in kinds {
        let stem = names::of_kind(kind.name);
        let root = file.names.claim(&format!("{stem}State"));
        file.declare(&classes(&kind.schema, numbers), 0, &root, &stem);
    }
    file.blocks
}

struct File {
    blocks: Vec<String>,
    names: Names,
}

impl File {
    /// Declares the classes that a class holds, with names that begin with `stem`, and then itself.
    fn declare(&mut self, classes: &[Class], id: usize, name: &str, stem: &str) {
        let mut block = format!("export class {name} extends Schema {{\n");
        let mut fields = Names::besides(&[]);
        for (field, field_type) in &classes[id] {
            let (holder, (declared, typed)) = match *field_type {
                FieldType::Scalar(scalar) => ("", of_scalar(scalar)),
                FieldType::OfScalars(holder, scalar) => (holder, of_scalar(scalar)),
                FieldType::OfClass(holder, child) => {
                    // A map such as `by_item_id`, alone in its class, adds nothing to the name.
                    let is_index = id != 0 && holder == "map" && classes[id].len() == 1;
                    let part = if is_index { "Entry".into() } else { names::pascal_case(field) };
                    let class = self.names.claim(&format!("{stem}{part}"));
                    self.declare(classes, child, &class, &class);
                    (holder, (class.clone(), class))
                }
            };
            let (declared, typed) = match holder {
                "array" => (format!("[{declared}]"), format!("ArraySchema<{typed}>")),
                "map" => (format!("{{ map: {declared} }}"), format!("MapSchema<{typed}>")),
                _ => (declared, typed),
            };
            // Fields are decoded by position, so a name may differ from the server's.
            let field = fields.claim(&names::identifier(field));
            block += &format!("  @type({declared}) {field}!: {typed};\n");
        }
        self.blocks.push(block + "}");
    }
}

/// What `@type` takes, and the type in TypeScript.
fn of_scalar(scalar: &str) -> (String, String) {
    let typed = if matches!(scalar, "string" | "boolean") { scalar } else { "number" };
    (format!("\"{scalar}\""), typed.into())
}
