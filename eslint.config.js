import js from "@eslint/js";

// The type checker knows the browser's and Node's names, so it is the one to find those that are undefined.
export default [{ ignores: ["target"] }, js.configs.recommended, { rules: { "no-undef": "off", eqeqeq: "error" } }];
