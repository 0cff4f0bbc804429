import {readFileSync, readdirSync} from "node:fs"

import js from "@eslint/js"
import globals from "globals"

// A component's files are joined into one module, so each may use what another declares at its top level.
const folder = "explorer/app/ui/static"
const shared = readdirSync(folder).filter((name) => name.endsWith(".js")).flatMap((name) =>
  [...readFileSync(`${folder}/${name}`, "utf8").matchAll(/^(?:async )?(?:function|class|const) (\w+)/gm)].map((found) => found[1]))

export default [
  js.configs.recommended,
  {
    languageOptions: {globals: {...globals.browser, Bokeh: "readonly", ...Object.fromEntries(shared.map((name) => [name, "readonly"]))}},
    rules: {
      "no-redeclare": ["error", {builtinGlobals: false}],
      "no-unused-vars": ["error", {varsIgnorePattern: `^(${shared.join("|")})$`, argsIgnorePattern: "^_$"}],
    },
  },
]
