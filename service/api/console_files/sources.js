// Choosing a model or a dataset, or uploading one.

import { getJson } from "./api.js";
import { groupOf, jsonControl, membersOf } from "./controls.js";
import { element, field, option, showErrors } from "./page.js";

const MAIN_VALUES = [
  "capacity",
  "density",
  "harvest",
  "harvest_growth",
  "initial",
  "initial_total",
  "quota",
];
const isObject = (value) => value?.constructor === Object;

/** Return the JSON Merge Patch from one object to another. */
function patchBetween(before, after) {
  const patch = {};
  for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const [old, now] = [before[name] ?? null, after[name] ?? null];
    if (isObject(old) && isObject(now)) {
      const inner = patchBetween(old, now);
      if (Object.keys(inner).length) patch[name] = inner;
    } else if (JSON.stringify(old) !== JSON.stringify(now ?? (old?.length === 0 ? [] : null))) {
      patch[name] = now;
    }
  }
  return patch;
}

function describe({ name, report }) {
  const rows = Object.entries(report.rows).filter(([part, count]) => count && part !== "total");
  const parts = rows.map(([part, count]) => `${count} ${part.replace("_", " ")}`).join(", ");
  const ignored = report.ignored_columns.length
    ? [`Not read: ${report.ignored_columns.join(", ")}.`]
    : [];
  const lines = [
    `${name}: ${report.layout}. Rows: ${parts}.`,
    ...ignored,
    ...report.warnings.map((w) => w.message),
  ];
  return lines.map((line) => element("li", {}, line.replaceAll("`", "")));
}

function uploader(kinds, pointer, onUpload) {
  const file = element("input", { type: "file" });
  const kind = element(
    "select",
    { hidden: kinds.length < 2, ariaLabel: "Kind of file" },
    ...kinds.map((k) => option(k, k)),
  );
  const options = element("input", {
    ariaLabel: "Reading options",
    placeholder: "Options, if asked for: sex=F&sheet=2024",
  });
  const reading = element("ul", { className: "reading" });
  const node = field(
    "Upload a file",
    "CSV, Excel or JSON.",
    `${pointer}/upload`,
    file,
    kind,
    options,
    reading,
  );
  file.onchange =
    kind.onchange =
    options.onchange =
      async () => {
        if (!file.files.length) return;
        const query = new URLSearchParams(options.value.trim());
        query.set("kind", kind.value);
        if (!query.has("name")) query.set("name", file.files[0].name.slice(0, 200));
        node.querySelector(".error").textContent = "";
        reading.replaceChildren(element("li", {}, "Reading…"));
        try {
          const dataset = await getJson(`v1/datasets?${query}`, {
            method: "POST",
            body: file.files[0],
          });
          reading.replaceChildren(...describe(dataset));
          onUpload(dataset);
        } catch (error) {
          reading.replaceChildren();
          onUpload(null); // so that Run cannot quietly use other data
          showErrors({
            errors: [
              { pointer: `${pointer}/upload`, detail: error.errors?.[0].detail ?? error.message },
            ],
          });
        }
      };
  options.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    options.blur();
  };
  return node;
}

export function datasetControl(schema, value, pointer, datasets) {
  const kind = schema["x-dataset-kind"];
  const known = datasets.filter((dataset) => dataset.kind === kind);
  const node = element(
    "select",
    {},
    option("", "none"),
    ...known.map((each) => option(each.id, each.name)),
  );
  const typed = Array.isArray(value) ? jsonControl(value, pointer) : null;
  if (typed) node.options[0].text = "the rows below";
  node.value = typed ? "" : (value ?? "");
  node.onchange = () => typed && (typed.node.hidden = Boolean(node.value));
  const upload = uploader([kind], pointer, (dataset) => {
    if (dataset) node.append(option(dataset.id, dataset.name));
    node.value = dataset?.id;
    node.onchange();
  });
  const read = () => (node.selectedIndex < 0 ? "" : node.value || typed?.read());
  return { node, below: element("div", { className: "nested" }, typed?.node, upload), read };
}

/** read() gives { model, overrides }. */
export async function modelControl(schema, example, pointer, sets, datasets) {
  const kinds = schema["x-model-kinds"];
  const files = kinds.includes("matrix")
    ? datasets.filter((each) => ["matrix", "life-table"].includes(each.kind))
    : [];
  const fileOption = (dataset) => option(`file:${dataset.id}`, `File: ${dataset.name}`);
  const named = sets
    .filter((set) => kinds.includes(set.kind))
    .map((set) => option(set.name, set.name));
  const node = element("select", {}, ...named, ...files.map(fileOption));
  const [about, values] = [element("small"), element("div")];
  let shown;

  async function show(overrides) {
    const choice = node.value;
    const found = choice.startsWith("file:")
      ? { model: { kind: "matrix", matrix: choice.slice(5) }, description: "" }
      : await getJson(`v1/parameter-sets/${encodeURIComponent(choice)}`);
    if (choice !== node.value) return;
    const start = { ...found.model };
    for (const [name, value] of Object.entries(overrides ?? {})) {
      start[name] = isObject(value) ? { ...start[name], ...value } : value;
    }
    const shape = membersOf(schema).find((each) => each.properties?.kind.const === start.kind);
    const group = groupOf(shape, start, pointer, {
      isMain: (name) => MAIN_VALUES.includes(name),
      more: "More model values",
    });
    about.textContent = found.description;
    values.replaceChildren(...group.nodes);
    shown = { found, group };
  }

  node.value = example.model;
  await show(example.overrides);
  node.onchange = () => show().catch(showErrors);
  const onUpload = (dataset) => {
    if (dataset) node.append(fileOption(dataset));
    node.value = dataset && `file:${dataset.id}`;
    if (dataset) node.onchange();
  };
  const upload = kinds.includes("matrix")
    ? uploader(["matrix", "life-table"], pointer, onUpload)
    : null;
  const own =
    upload &&
    element(
      "details",
      {},
      element("summary", {}, "Use your own matrix or life table"),
      element("div", {}, upload),
    );
  const read = () => {
    if (node.selectedIndex < 0) return {};
    if (!shown.found.name) return { model: shown.group.read() };
    const overrides = patchBetween(shown.found.model, shown.group.read());
    return { model: shown.found.name, ...(Object.keys(overrides).length ? { overrides } : {}) };
  };
  return { node, below: element("div", { className: "nested" }, about, own, values), read };
}
