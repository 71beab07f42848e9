import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "fuzz/", "tests/released/*/", "web/client/types/"] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      // Pages show what players type, so nothing may parse a string as markup.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
  { ignores: ["web/**", "examples/**"], languageOptions: { globals: globals.node } },
  { files: ["web/client/**"], languageOptions: { globals: globals["shared-node-browser"] } },
  { files: ["web/**", "examples/**"], ignores: ["web/client/**"], languageOptions: { globals: globals.browser } },
  { files: ["benches/peers/durable-house.js"], languageOptions: { globals: { WebSocketPair: "readonly" } } },
  // Browser tests hand functions to the page.
  { files: ["tests/js/**"], languageOptions: { globals: { document: "readonly" } } },
];
