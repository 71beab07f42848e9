// Runs the `schema-codegen` of the package at the first argument. It needs the compiler API that TypeScript 7 lacks.
import { createRequire, registerHooks } from "node:module";
import { join } from "node:path";

const require = createRequire(import.meta.url);
const compiler = require.resolve("typescript-6");
registerHooks({ resolve: (specifier, context, next) => next(specifier === "typescript" ? compiler : specifier, context) });
const [schemaPackage] = process.argv.splice(2, 1);
require(join(schemaPackage, "bin/schema-codegen"));
