import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  { ignores: ["**/pkg", "**/target", "js/dist", "js/source/wasm"] },
  js.configs.recommended,
  ...typescript.configs.recommended.map((own) => ({ ...own, files: ["**/*.ts"] })),
  { languageOptions: { globals: globals.browser } },
  { files: ["tests/**", "js/translate.js"], languageOptions: { globals: globals.node } },
];
