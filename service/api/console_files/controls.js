// Form controls made from JSON Schemas. Each gives { node, read }; read() is undefined when empty.

import { element, field, inWords, option } from "./page.js";

export const membersOf = (schema) =>
  (schema.anyOf ?? schema.oneOf)?.flatMap(membersOf) ?? (schema.type === "null" ? [] : [schema]);

/** What is not a number goes to the service as it was typed, and is refused there by name. */
const numberOrText = (text) =>
  /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : text;

function textControl(shapes, value, fallback) {
  const list = shapes.find((shape) => shape.type === "array");
  const parse = (list?.items ?? shapes[0]).type === "string" ? String : numberOrText;
  const placeholder = String(fallback ?? (list ? "separated by commas" : ""));
  const node = element("input", { value: [value ?? []].flat().join(", "), placeholder });
  const read = () => {
    const text = node.value.trim();
    if (!text) return undefined;
    // A comma between digits could be a decimal mark or a thousands separator, so it splits nothing.
    const items = text.split(/;|,(?!\d)|(?<!\d),/).map((item) => parse(item.trim()));
    return list && (items.length > 1 || shapes.length === 1) ? items : parse(text);
  };
  return { node, read };
}

function choiceControl(choices, value) {
  const node = element("select", {}, ...choices.map((choice) => option(choice, choice)));
  node.value = value ?? choices[0];
  return { node, read: () => node.value };
}

export function jsonControl(value, pointer) {
  const lines = (items) => `[\n${items.map((item) => JSON.stringify(item)).join(",\n")}\n]`;
  const text =
    value == null ? "" : Array.isArray(value) ? lines(value) : JSON.stringify(value, null, 1);
  const rows = Math.min(text.split("\n").length + 1, 8);
  const node = element("textarea", { value: text, rows, placeholder: "JSON", spellcheck: false });
  const read = () => {
    try {
      return node.value.trim() ? JSON.parse(node.value) : undefined;
    } catch (error) {
      throw Object.assign(error, { errors: [{ pointer, detail: error.message }] });
    }
  };
  return { node, read };
}

/** An object that may be absent, or of one of several types. */
function objectControl(shapes, value, pointer, required) {
  const nameOf = (shape) => shape.properties.type?.const ?? "yes";
  const names = [...(required ? [] : ["none"]), ...shapes.map(nameOf)];
  const current = shapes.find((shape) => value && [value.type, "yes"].includes(nameOf(shape)));
  const choice = choiceControl(names, current && nameOf(current));
  const below = element("div", { className: "nested" });
  let group;
  const show = () => {
    const shape = shapes.find((each) => nameOf(each) === choice.read());
    group = shape && groupOf(shape, shape === current ? value : {}, pointer);
    below.replaceChildren(...(group?.nodes ?? []));
  };
  choice.node.onchange = show;
  show();
  return { node: names.length > 1 ? choice.node : null, below, read: () => group?.read() };
}

function controlFor(schema, value, pointer, required) {
  const shapes = membersOf(schema);
  const isPlain = (shape) => ["number", "integer", "string"].includes((shape.items ?? shape).type);
  if (shapes.every((shape) => shape.properties))
    return objectControl(shapes, value, pointer, required);
  if (shapes.every((shape) => shape.enum || shape.const)) {
    return choiceControl(
      shapes.flatMap((shape) => shape.enum ?? shape.const),
      value ?? schema.default,
    );
  }
  if (shapes[0].type === "boolean") {
    const node = element("input", { type: "checkbox", checked: value ?? schema.default });
    return { node, read: () => node.checked };
  }
  const hasCommas = Array.isArray(value) && value.some((item) => /[,;]/.test(item));
  return shapes.every(isPlain) && !hasCommas
    ? textControl(shapes, value, schema.default)
    : jsonControl(value, pointer);
}

/** Controls for an object's fields. Those that are not `isMain` are folded away. */
export function groupOf(
  schema,
  values,
  root,
  { isMain = () => true, special = () => null, more } = {},
) {
  const [main, folded, readers] = [[], [], {}];
  for (const [name, own] of Object.entries(schema.properties)) {
    if (own.const) {
      readers[name] = () => own.const;
      continue;
    }
    const pointer = `${root}/${name}`;
    const control =
      special(name, own, pointer) ??
      controlFor(own, values[name], pointer, schema.required?.includes(name));
    (isMain(name) ? main : folded).push(
      field(inWords(name), own.description, pointer, control.node, control.below),
    );
    readers[name] = () => {
      const value = control.read();
      return value === own.default && !(name in values) ? undefined : value;
    };
  }
  if (folded.length)
    main.push(element("details", {}, element("summary", {}, more), element("div", {}, ...folded)));
  const read = () =>
    Object.fromEntries(
      Object.entries(readers)
        .map(([name, reader]) => [name, reader()])
        .filter(([, value]) => value !== undefined),
    );
  return { nodes: main, read };
}
