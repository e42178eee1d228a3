// The request form: pick a question, fill it in, and run it.

import { asCurl, getJson, send, storedKey, storeKey } from "./api.js";
import { groupOf } from "./controls.js";
import { listJobs, watchJob } from "./jobs.js";
import { byId, clearErrors, option, showErrors } from "./page.js";
import { datasetControl, modelControl } from "./sources.js";

let readRequest;

async function showQuestion() {
  const id = byId("process").value;
  byId("run").disabled = true;
  const paths = [`v1/processes/${id}`, "v1/parameter-sets", "v1/datasets"];
  const [process, { parameter_sets: sets }, { datasets }] = await Promise.all(
    paths.map((path) => getJson(path)),
  );
  const example = process.example.inputs;
  const { overrides, model, ...others } = process.inputs;
  const inputs = Object.entries({ ...(model && { model }), ...others });
  const chosen =
    model && (await modelControl(model.schema, example, "/inputs/model", sets, datasets));
  if (id !== byId("process").value) return;
  const schema = {
    properties: Object.fromEntries(inputs.map(([name, input]) => [name, input.schema])),
    required: inputs.filter(([, input]) => input.minOccurs).map(([name]) => name),
  };
  const group = groupOf(schema, example, "/inputs", {
    more: "More options",
    isMain: (name) => name !== "seed" && (name in example || schema.required.includes(name)),
    special: (name, own, pointer) =>
      name === "model"
        ? chosen
        : own["x-dataset-kind"] && datasetControl(own, example[name], pointer, datasets),
  });
  readRequest = () => {
    const { model: named, ...rest } = group.read();
    return [`v1/processes/${id}/execution`, { inputs: { ...named, ...rest } }];
  };
  clearErrors();
  byId("about").textContent = process.description.replaceAll("`", "");
  byId("fields").replaceChildren(...group.nodes);
  byId("curl").hidden = true;
  byId("run").disabled = false;
}

async function run() {
  const [path, body] = readRequest();
  byId("run").disabled = true;
  try {
    const headers = { "Content-Type": "application/json", Prefer: "respond-async" };
    const answer = await send(path, { method: "POST", headers, body: JSON.stringify(body) });
    location.hash = (await answer.json()).jobID;
  } finally {
    byId("run").disabled = false;
  }
}

async function showCurl() {
  Object.assign(byId("curl"), { textContent: asCurl(...readRequest()), hidden: false });
  byId("curl").scrollIntoView({ block: "nearest" });
  // Browsers may deny the clipboard; the command is on the page either way.
  await navigator.clipboard?.writeText(byId("curl").textContent).catch(() => {});
}

async function start() {
  try {
    const { processes } = await getJson("v1/processes");
    byId("process").replaceChildren(
      ...processes.map((process) => option(process.id, process.question)),
    );
  } catch (error) {
    byId("sign-in").hidden = false;
    byId("key-error").textContent = error.status === 401 && !storedKey() ? "" : error.message;
    return;
  }
  byId("sign-in").hidden = true;
  document.querySelector("main").hidden = false;
  await Promise.all([showQuestion(), listJobs(), watchJob()]);
}

const handler = (action) => (event) => {
  event?.preventDefault();
  clearErrors();
  action().catch(showErrors);
};

byId("request").onsubmit = handler(run);
byId("process").onchange = handler(showQuestion);
byId("show-curl").onclick = handler(showCurl);
byId("sign-in").onsubmit = handler(() => {
  storeKey(byId("key").value.trim());
  return start();
});
window.onhashchange = watchJob;
handler(start)();
